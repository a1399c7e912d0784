"""Structure files whose columns disagree with their name, or with the track that was kept."""

import pandas as pd
import pytest
from shapely import Point

from tests.inventory.layers import account, read
from tests.inventory.test_structure_layers import east, frame, lay, places, to_check

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

TRACK = frame(east(0, 2000), line="A")
TWO = (east(100, 400, 3), east(1000, 1500, 3))


def warned(components, text):
    return any(text in warning for warning in account(components)["warnings"])


def length_m(components, kind="bridge"):
    return round(components["length_m"][components["kind"] == kind].sum())


def register(**columns):
    return pd.DataFrame({"from_km": [0.1, 1], "to_km": [0.4, 1.5], **columns})


@pytest.mark.parametrize(
    ("columns", "bridge_m", "warning"),
    [
        ({"embankment": None}, 800, ""),
        ({"tunnel": "no"}, 800, ""),
        ({"tunnel": ["yes", "no"]}, 500, "taken as bridge"),
        ({"bridge": ["yes", None]}, 300, "plain track"),
        ({"bridge": "no"}, 0, "plain track"),
        ({"type": ["Viaduct", "Open"]}, 300, "'Open'"),
    ],
)
def test_a_flag_that_is_not_set_leaves_the_kind_to_the_files_name(tmp_path, columns, bridge_m, warning):
    register(**columns).to_csv(tmp_path / "bridges.csv", index=False)
    components = read(TRACK, structures=tmp_path / "bridges.csv")
    assert length_m(components) == bridge_m
    assert warned(components, warning)


def test_a_row_with_no_flag_set_takes_the_default_kind():
    components = read(TRACK, structures=frame(*TWO, bridge=None, tunnel=["yes", None]), default_kind="bridge")
    assert (length_m(components, "tunnel"), length_m(components)) == (300, 500)
