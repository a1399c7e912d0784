"""Fitted curves, and the text of a catalog, as `catalog=`."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import georail
from tests.derive.tunnel.models import write_small
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

QUAKE = georail.Scenario(LON, LAT, pga_g=0.3)
LAYER = stubs([(LON, LAT), offset(1, 0), offset(2, 0)], kind=["bridge", "tunnel", "embankment"], soil_class="S1")
CALLS = {
    "assess": lambda catalog: georail.assess(LAYER, QUAKE, catalog=catalog).components,
    "annual": lambda catalog: georail.assess_annual(LAYER, zone="I", catalog=catalog).components,
    "simulate": lambda catalog: georail.simulate(LAYER, QUAKE, catalog=catalog, samples=50).components,
    "describe": lambda catalog: georail.describe_curves(catalog).table,
}


def fit(levels_g=(0.2, 0.8)):
    """A quarter and three quarters damaged: the median is the geometric mean of the two levels."""
    counts = pd.DataFrame({"damage_state": "slight", "im": levels_g, "trials": 20, "failures": [5, 15]})
    return georail.fit_curves(counts, intensity="pga_g", kind="bridge")


@pytest.fixture(scope="module")
def fitted():
    return fit()


@pytest.fixture(scope="module")
def written(fitted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    fitted.write(folder)
    return folder / "catalog.toml"


def test_a_fitted_curve_gives_its_own_probability(fitted):
    beta = np.log(2) / norm.ppf(0.75)
    p_slight = CALLS["assess"](["yoo2025", fitted])["p_slight"][0]
    assert p_slight == pytest.approx(norm.cdf(np.log(0.3 / 0.4) / beta), abs=1e-3)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("earlier", [None, "kim2023"])
def test_a_result_and_its_text_give_the_same_as_the_written_file(fitted, written, call, earlier):
    from_file, from_result, from_text = (
        call([earlier, catalog] if earlier else catalog) for catalog in (written, fitted, fitted.catalog)
    )
    pd.testing.assert_frame_equal(from_result, from_file)
    pd.testing.assert_frame_equal(from_text, from_file)


def test_an_analyzed_tunnel_can_follow_a_name_and_a_path(written, tmp_path):
    tunnel = georail.analyze_tunnel(write_small(tmp_path), motions=3)
    (tmp_path / "tunnel.toml").write_text(tunnel.catalog, encoding="utf-8")
    components = CALLS["assess"](["yoo2025", written, tunnel])
    pd.testing.assert_frame_equal(components, CALLS["assess"](["yoo2025", written, tmp_path / "tunnel.toml"]))
    assert not components["model"][1].startswith("tunnel-")


def test_the_summary_tells_two_fitted_catalogs_apart(fitted, tmp_path):
    first, second = (georail.assess(LAYER, QUAKE, catalog=["yoo2025", one]) for one in (fitted, fit((0.1, 0.4))))
    first.write(tmp_path, with_map=False)
    inputs = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["inputs"]
    digest = hashlib.sha256(fitted.catalog.encode()).hexdigest()
    assert inputs["catalog"] == ["yoo2025", "catalog.toml"]
    assert inputs["files"] == [{"role": "catalog", "name": "catalog.toml", "sha256": digest}]
    assert [row["setting"] for row in georail.compare(first, second).summary["differences"]] == ["catalog file"]


@pytest.mark.parametrize(
    ("catalog", "message"),
    [
        ([], "`catalog` is empty"),
        (3, "the type int"),
        (b"yoo2025", "the type bytes"),
        ([["yoo2025"]], "the type list"),
        (pd.DataFrame({"catalog": ["yoo2025"]}), "the type DataFrame"),
        ("x" * 5000, "neither a file nor"),
        (Path("x" * 5000), "neither a file nor"),
        ("a\0b", "neither a file nor"),
        ("some words\n" * 500, "not valid TOML"),
        ("title = 'No curves'\n", "models is missing"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_else_is_refused(catalog, message):
    with pytest.raises(georail.InputError, match=message):
        georail.describe_curves(catalog)
