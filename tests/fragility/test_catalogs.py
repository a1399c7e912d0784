import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import georail
from georail.columns import DAMAGE_STATES
from georail.fragility.curves import Curve, Lognormal
from georail.fragility.selection import bundled_names
from tests.shapes import LAT, LON, offset, stubs

QUAKE = georail.Scenario(LON, LAT, magnitude=6.4)
MINE = """
[models.mine]
source = "A study"
applies_to = { kind = "embankment", max_height_m = 4 }
intensity = "pga_g"
slight = { median = 0.25, beta = 0.8, cost_ratio = 0.5 }
"""


def assess(catalog, **columns):
    count = max(len(values) for values in columns.values())
    return georail.assess(stubs([offset(0, 1 + row / 100) for row in range(count)], **columns), QUAKE, catalog=catalog)


def write(folder, text, name="mine.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@given(
    st.dictionaries(st.sampled_from(DAMAGE_STATES), st.tuples(st.floats(0.01, 5), st.floats(0.01, 2)), min_size=1),
    st.lists(st.floats(0, 10), min_size=1),
)
def test_probabilities_stay_in_range_and_add_up_however_curves_cross(states, levels):
    curve = Curve("a", "b", "c", "pga_g", {state: Lognormal(*pair) for state, pair in states.items()}, {})
    probabilities = curve.probabilities(np.array(levels))
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert not probabilities[:, [1 + number for number, state in enumerate(DAMAGE_STATES) if state not in states]].any()


def test_heights_take_the_next_taller_curve_and_depths_over_20_m_the_deep_one():
    embankments = assess(
        "yoo2025", kind=["embankment"] * 4, height_m=[0.5, 2, 2.1, 5], soil_class=["S1", "S5", "S3", "S2"]
    )
    tunnels = assess("yoo2025", kind=["tunnel"] * 3, depth_m=[None, 20, 20.5])
    assert [model.removeprefix("embankment-") for model in embankments.components["model"]] == [
        "stiff-2m",
        "soft-2m",
        "soft-4m",
        "stiff-6m",
    ]
    assert list(tunnels.components["model"]) == ["tunnel-shallow", "tunnel-shallow", "tunnel-deep"]


@pytest.mark.parametrize(
    ("catalog", "models"),
    [
        (["yoo2025", "yang2020"], ["viaduct-sa30", "all-sa30", "embankment-stiff-4m"]),
        (["yang2020", "yoo2025"], ["bridge", "tunnel-shallow", "embankment-stiff-4m"]),
        (["yoo2025", "yang2020:viaduct-pgv"], ["viaduct-pgv", "tunnel-shallow", "embankment-stiff-4m"]),
        (["kim2023", "hazus:RLB1"], ["HWB12", "tunnel", "embankment-stiff"]),
        (["kim2023", "hazus:HWB5", "hazus:RTU1"], ["HWB5", "RTU1", "embankment-stiff"]),
        (["kim2023", "hazus", "hazus:HWB5"], ["HWB5", "RTU2", "embankment-stiff"]),
    ],
)
def test_the_later_catalog_wins(catalog, models):
    assert list(assess(catalog, kind=["bridge", "tunnel", "embankment"]).components["model"]) == models


@pytest.mark.filterwarnings("ignore:No component takes its curve")
def test_a_model_column_picks_a_curve_and_may_name_its_catalog():
    result = assess(["kim2023", "yoo2025", "hazus"], kind=["tunnel"] * 3, model=["rtu1", "kim2023:tunnel", None])
    first = result.components.iloc[0]
    assert 1 - first.p_none == pytest.approx(norm.cdf(np.log(first.pga_g / 0.6) / 0.6))
    assert 1 - result.components["p_none"][1] == pytest.approx(norm.cdf(np.log(first.pga_g / 0.538) / 0.533), rel=0.01)
    assert result.components["model"][2] == "RTU2"


def test_a_bored_tunnel_needs_nothing_but_a_pga():
    layer = stubs([(LON, LAT), offset(1, 0)], kind=["tunnel", "bridge"], soil_class="S1")
    result = georail.assess(layer, georail.Scenario(LON, LAT, pga_g=0.6), catalog=["yoo2025", "hazus:RTU1"])
    assert result.components["p_none"][0] == pytest.approx(0.5)


def test_an_embankment_above_every_curve_takes_the_tallest_of_all_catalogs(tmp_path):
    result = assess(["yoo2025", write(tmp_path, MINE)], kind=["embankment"] * 2, height_m=[4, 8])
    assert list(result.components["model"]) == ["mine", "embankment-stiff-6m"]


@pytest.mark.parametrize(("order", "height_m"), [(1, 5), (-1, 3)])
def test_a_catalog_that_goes_unused_gets_a_warning(tmp_path, order, height_m):
    with pytest.warns(georail.InputWarning, match="No component takes its curve from mine.toml"):
        assess(["yoo2025", write(tmp_path, MINE)][::order], kind=["embankment"], height_m=[height_m])


def test_a_curve_of_another_kind_gets_a_warning():
    with pytest.warns(georail.InputWarning, match="gives embankments the curve HWB5 .* for bridges"):
        assess("hazus", model=["HWB5"])


def test_a_kind_without_a_curve_is_not_assessed():
    with pytest.warns(georail.InputWarning, match="no curve for embankment in hazus"):
        components = assess("hazus", kind=["bridge", "embankment"]).components
    assert list(components["loss_pct"].isna()) == [False, True]


def test_a_users_curve_keeps_to_its_limits_and_takes_only_what_it_lacks_from_another(tmp_path):
    result = assess(["yoo2025", write(tmp_path, MINE)], kind=["embankment"] * 2, height_m=[4, 6])
    mine = result.components.iloc[0]
    assert list(result.components["model"]) == ["mine", "embankment-stiff-6m"]
    assert (mine.damage_pct, mine.recovery_days) == pytest.approx((50 * mine.p_slight, 0.9 * mine.p_slight))
    assert any("takes its repair times from embankment" in note for note in result.summary["notes"])
    assert [file["name"] for file in result.summary["inputs"]["files"]] == ["mine.toml"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("median", "mediam", "mediam"),
        ("0.8", "-0.8", "beta"),
        ("0.5 }", "50 }", "cost_ratio"),
        ("0.5 }", "0.5, mean_days = 3 }", "sd_days"),
        ("pga_g", "mmi", "not an intensity"),
        ("[models", "format = 2\n[models", "upgrade"),
        ("[models.mine]", MINE.replace("mine", "other") + "[models.mine]", "same components"),
        ("[models.mine]", MINE + "[models.MINE]", "same name"),
        ('"embankment"', '"bridge"', "No curve in mine.toml applies"),
    ],
)
def test_bad_catalogs_are_refused(tmp_path, old, new, message):
    with pytest.raises(georail.InputError, match=message):
        assess(write(tmp_path, MINE.replace(old, new)), kind=["embankment"])


def test_curves_without_heavy_damage_get_a_warning():
    with pytest.warns(
        georail.InputWarning, match="moderate is modeled by RTU2, so component loss and downtime are lower bounds"
    ):
        assess("hazus", kind=["bridge", "tunnel"])


def test_a_median_in_percent_of_g_gets_a_warning(tmp_path):
    with pytest.warns(georail.InputWarning, match="divide by 100"):
        assess(write(tmp_path, MINE.replace("0.25", "25")), kind=["embankment"])


@pytest.mark.parametrize(
    ("catalog", "model", "message"),
    [
        ("yoo", None, "neither a file nor"),
        (None, None, "has the type NoneType. Give the path of a"),
        ("hazus:HWB99", None, "no curve 'HWB99'"),
        ("yoo2025", "HWB5", "Add its catalog"),
    ],
)
def test_unknown_names_are_refused(catalog, model, message):
    with pytest.raises(georail.InputError, match=message):
        assess(catalog, kind=["bridge"], model=[model])


def test_a_curve_that_needs_an_intensity_the_source_lacks_is_refused():
    with pytest.raises(georail.InputError, match=r"viaduct-sa30 \(yang2020\) needs sa30_g.*gives only pga_g"):
        georail.assess(stubs([(LON, LAT)], kind="bridge"), georail.Scenario(LON, LAT, pga_g=0.3), catalog="yang2020")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", bundled_names())
def test_bundled_curves_have_a_source_and_repairs_that_grow_with_damage(name):
    table = georail.describe_curves(name).table
    assert table["source"].str.contains(r"20\d\d|Hazus").all()
    assert table.groupby("model")["mean_days"].is_monotonic_increasing.all()
