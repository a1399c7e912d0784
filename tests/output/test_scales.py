import itertools

import numpy as np
import pandas as pd
import pytest
from PIL import ImageColor

from georail import InputError
from georail.output.scales import NOT_ASSESSED_COLOR, parse_breaks, scale_for
from tests.output.pages.samples import run_of

# Machado, Oliveira and Fernandes 2009, at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
_TO_WHITE_RELATIVE_XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


def cielab(colors, vision):
    encoded = np.array([ImageColor.getrgb(color) for color in colors]) / 255
    linear = np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)
    xyz = np.clip(linear @ np.transpose(VISIONS[vision]), 0, 1) @ _TO_WHITE_RELATIVE_XYZ.T
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
@pytest.mark.parametrize(
    ("command", "column", "breaks"),
    [
        ("scenario", "loss_pct", None),
        ("scenario", "loss_pct", "2,4,10"),
        ("scenario", "pga_g", None),
        ("scenario", "soil_class", None),
        ("scenario", "kind", None),
        ("compare", "loss_pct_change", None),
    ],
)
def test_color_blind_readers_can_tell_all_classes_apart(vision, command, column, breaks):
    colors = cielab([*scale_for(run_of(command)._run, column, breaks).colors, NOT_ASSESSED_COLOR], vision)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colors, 2)) > 12


@pytest.mark.parametrize("vision", VISIONS)
def test_more_severe_loss_is_darker_to_everyone(vision):
    lightness = cielab(scale_for(run_of("scenario")._run, "loss_pct").colors[1:], vision)[:, 0]
    assert (np.diff(lightness) < -5).all()


def test_a_value_on_a_break_is_in_the_higher_class_and_a_null_in_none():
    scale = scale_for(run_of("scenario")._run, "loss_pct", "2, 4, 10 %")
    assert scale.labels == ("under 2", "2 to 4", "4 to 10", "10 or more")
    assert list(scale.classify(pd.Series([0, 1.999, 2, 10, None]))) == [0, 0, 1, 3, -1]


def test_breaks_apply_to_loss_alone_and_are_mirrored_for_a_change():
    annual, compared = run_of("annual")._run, run_of("compare")._run
    assert scale_for(annual, "loss_pct_500y", [5, 15]).breaks == (5, 15)
    assert scale_for(annual, "annual_downtime_days", [5, 15]) == scale_for(annual, "annual_downtime_days")
    assert scale_for(compared, "loss_pct_change", [5, 15]).breaks == (-15, -5, 5, 15)


@pytest.mark.parametrize("breaks", ["", "yoo", "4,2", "2,2", "0,5", "1,nan", "1,inf", 5, range(1, 10)])
def test_bad_breaks_are_refused(breaks):
    with pytest.raises(InputError, match="2,4,10 or 5,15,20"):
        parse_breaks(breaks)
