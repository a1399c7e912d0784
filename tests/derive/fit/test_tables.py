"""Each form of table, read and fitted through the public call."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from georail import CurveResult, InputError, InputWarning, fit_curves

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

# A quarter and three quarters damaged: the median is the geometric mean of the two levels.
COUNTS = pd.DataFrame({"damage_state": "slight", "im": [0.2, 0.8], "trials": 20, "failures": [5, 15]})
MEDIAN, BETA = 0.4, np.log(2) / stats.norm.ppf(0.75)
CURVES = pd.DataFrame(
    {"model": ["a", "b", "b"], "damage_state": ["slight", "slight", "moderate"], "median": [0.2, 0.6, 0.9]}
).assign(beta=[0.4, 0.8, 0.7])


def segments(count=400, seed=0):
    """Level 1, 2 and 3 or worse have the medians 0.3, 0.4 and 0.6 g."""
    random = np.random.default_rng(seed)
    im = np.exp(random.uniform(np.log(0.1), np.log(1.0), count))
    demand = im / np.exp(0.4 * random.normal(size=count))
    return pd.DataFrame({"im": im, "damage_level": np.searchsorted([0.3, 0.4, 0.6], demand)})


def parameters(result):
    return result.curves[["median", "beta"]].to_numpy().ravel()


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_an_unnamed_intensity_is_taken_as_pga_with_a_warning():
    with pytest.warns(InputWarning, match="'im' was taken to be PGA at the surface in g"):
        result = fit_curves(COUNTS, kind="bridge")
    assert parameters(result) == pytest.approx([MEDIAN, BETA])
    assert not warned(fit_curves(COUNTS, intensity="pga_g"), "taken to be")
    assert warned(fit_curves(COUNTS, intensity="SA(1.0)"), "taken to be in g")


@pytest.mark.parametrize(
    ("column", "factor", "options", "extra", "intensity"),
    [
        ("im", 100, {"units": "%g"}, {}, "pga_g"),
        ("im", 100, {"units": "%g", "intensity": "sa10_g"}, {}, "sa10_g"),
        ("im", 980.665, {"units": "gal"}, {}, "pga_g"),
        ("IM (%g)", 100, {}, {}, "pga_g"),
        ("im_pctg", 100, {}, {}, "pga_g"),
        ("PGA [%g]", 100, {}, {}, "pga_g"),
        ("pga_rock_g", 1, {}, {}, "pga_rock_g"),
        ("SA(3.0 s) (g)", 1, {}, {}, "sa30_g"),
        ("PSA03", 1, {}, {}, "sa03_g"),
        ("Intensity", 1, {}, {}, "pga_g"),
        ("im", 100, {}, {"imt": "SA(1.0)", "unit": "%g"}, "sa10_g"),
        ("pgv", 0.01, {"units": "m/s"}, {}, "pgv_cms"),
    ],
)
def test_stated_intensities_and_units_are_followed(column, factor, options, extra, intensity):
    table = COUNTS.assign(im=COUNTS.im * factor, **extra).rename(columns={"im": column})
    result = fit_curves(table, **options)
    assert parameters(result) == pytest.approx([MEDIAN, BETA])
    assert tomllib.loads(result.catalog)["models"]["fitted"]["intensity"] == intensity


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (COUNTS.assign(failures=[5, 21]), {}, "row 1: there are 21 failures in 20 trials"),
        (COUNTS.assign(failures=[-1, 15]), {}, "row 0.*negative"),
        (COUNTS.assign(failures=[None, 15]), {}, "row 0: there is no number"),
        (COUNTS.assign(im=[None, 0.8]), {}, "row 0: there is no number for im"),
        (COUNTS.assign(im=[0, 0.8]), {}, "row 0: the intensity is 0"),
        (COUNTS.assign(im=[20, 80]), {}, "row 1: 80 g is implausibly strong.*`units='%g'`"),
        (COUNTS.assign(im=[20, 80]), {"intensity": "pga_g"}, "`units='%g'`"),
        (COUNTS, {"intensity": "pgv_cms"}, "`units='m/s'`"),
        (COUNTS, {"units": "cm/s"}, "not a unit of pga_g"),
        (COUNTS, {"intensity": "mmi"}, "Use one of: pga_g"),
        (COUNTS.rename(columns={"im": "im (g)"}), {"units": "%g"}, "has 'im .g.' in g"),
        (COUNTS.rename(columns={"im": "pga"}), {"intensity": "sa10_g"}, "no column im"),
        (COUNTS.assign(imt=["PGA", "PGV"]), {}, "mix PGA, PGV"),
        (COUNTS.assign(imt="PGA"), {"intensity": "sa10_g"}, "says PGA"),
        (COUNTS.assign(damage_state=["slight", "slihgt"]), {}, "row 1: 'slihgt' is not a level"),
        (COUNTS.assign(damage_state=5), {}, "'5' is not a level"),
        (COUNTS.assign(damage_state="none"), {}, "state of no damage"),
        (COUNTS.assign(damage_level=2), {}, "either could be the damage"),
        (COUNTS.drop(columns="damage_state"), {}, "no column damage_state"),
        (COUNTS.drop(columns="trials"), {}, "no column trials"),
        (COUNTS.rename(columns={"trials": "a", "failures": "b"}), {}, "name their columns 'trials' and 'failures'"),
        (COUNTS[["im"]], {}, "needs counts"),
        (COUNTS.assign(failures=0), {}, "slight: there is no damage"),
        (COUNTS.assign(failures=20), {}, "all trials are damaged"),
        (COUNTS.assign(failures=[0, 20]), {}, "perfect separation"),
        (COUNTS.assign(im=[0.2, 0.201]), {}, "near to perfect separation"),
        (COUNTS.assign(damage_state="DL > 0"), {}, "`levels='hazus'`"),
        (COUNTS, {"case": "a"}, "no column 'case'"),
        (COUNTS.assign(case="a"), {"case": "b"}, "has only: a"),
        (COUNTS.assign(case=["a", None]), {}, "row 1: the case is blank"),
        (COUNTS.assign(kind="bridge"), {"kind": "tunnel"}, "has only: bridge"),
        (COUNTS, {"kind": "dam"}, "`kind` is 'dam'"),
        (COUNTS, {"beta": 0}, "`beta` is 0"),
        (COUNTS, {"beta": "fixed"}, '"free" or "shared"'),
        (COUNTS, {"beta": 0.6, "method": "moments"}, "`beta` applies to likelihood"),
        (COUNTS, {"bin_size": 0}, "`bin_size`"),
        (COUNTS, {"crs": 4326}, "`crs` needs `lines`"),
        (COUNTS, {"shakemap": "grid.xml"}, "both `lines` and `shakemap`"),
        ("damage.gpkg", {}, "is a GIS layer"),
        (segments(), {"method": "moments"}, "Add `bin_size`"),
        (segments().assign(damage_level=0), {}, "no damage"),
        (segments().assign(weight=lambda rows: 1 + rows.damage_level), {}, "from 0 to 1"),
        (CURVES.assign(weight=[1, 2, 3]), {}, "row 2: b has another weight"),
        (CURVES.assign(weight=0), {}, "every weight"),
        (CURVES.assign(damage_state="slight"), {}, "row 2: b has slight twice"),
        (CURVES.assign(beta=[0.5, 60, 0.5]), {}, "row 1: beta is 60"),
        (CURVES.assign(intensity=["pga_g", "sa10_g", "sa10_g"]), {}, "mix"),
        (CURVES.assign(median=[20, 60, 90]), {}, "`units='%g'`"),
        (CURVES.drop(columns="model"), {}, "no column 'model'"),
        (CURVES, {"method": "likelihood"}, "does not apply"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(table, options, words):
    with pytest.raises(InputError, match=words):
        fit_curves(table, **options)


@pytest.mark.parametrize(
    ("written", "state"),
    [("Minor", "slight"), ("ＤＬ２", "slight"), ("DL > 2", "moderate"), ("DS3", "extensive"), (1, "slight")],
)
def test_states_are_known_by_their_usual_names(written, state):
    assert fit_curves(COUNTS.assign(damage_state=written)).curves.damage_state.tolist() == [state]


def test_segments_follow_yangs_levels_and_agree_with_statsmodels():
    table = segments()
    result = fit_curves(table)
    assert warned(result, "read as Yang")
    rows = result.summary["reference_curves"] + result.summary["curves"]
    assert [row["damage_state"] for row in rows] == ["DL > 0", "slight", "moderate"]
    for threshold, row in enumerate(rows):
        intercept, slope = sm.Probit(table.damage_level > threshold, sm.add_constant(np.log(table.im))).fit().params
        assert (row["median"], row["beta"]) == pytest.approx((np.exp(-intercept / slope), 1 / slope), rel=1e-5)


def test_hazus_levels_start_at_slight():
    yang, hazus = fit_curves(segments(), levels="yang"), fit_curves(segments(), levels="hazus")
    assert hazus.curves.damage_state.tolist() == ["slight", "moderate", "extensive"]
    assert parameters(hazus)[2:] == pytest.approx(parameters(yang))
    assert not warned(hazus, "read as")
    assert warned(yang, "lower bounds")


def test_levels_of_only_0_and_1_mean_slight():
    result = fit_curves(segments().assign(damage_level=lambda rows: rows.damage_level.clip(upper=1)))
    assert result.curves.damage_state.tolist() == ["slight"]
    assert warned(result, "1 is slight")


def test_a_weight_is_the_damaged_share_of_one_segment():
    table = pd.DataFrame({"im": [0.2, 0.2, 0.8], "damage_level": [2, 0, 2], "weight": [0.5, None, 0.75]})
    assert parameters(fit_curves(table)) == pytest.approx([MEDIAN, BETA])


@pytest.mark.parametrize("column", ["count", "weight"])
def test_a_row_can_stand_for_several_segments(column):
    table = pd.DataFrame({"im": [0.2, 0.2, 0.8, 0.8], "damage_level": [2, 0, 2, 0], column: [5, 15, 15, 5]})
    result = fit_curves(table)
    assert result.curves.median_high[0] == pytest.approx(fit_curves(COUNTS).curves.median_high[0])
    assert warned(result, "number of segments") == (column == "weight")


def test_segments_without_shaking_are_left_out_with_a_warning():
    extra = pd.DataFrame({"im": [np.nan, 0], "damage_level": [3, 0]})
    result = fit_curves(pd.concat([segments(), extra], ignore_index=True))
    assert parameters(result) == pytest.approx(parameters(fit_curves(segments())))
    assert warned(result, "left out row 400, 401, where the intensity is blank or 0 (1 of them with damage)")


def test_bins_give_the_fit_of_yangs_five_steps():
    ordered = segments().sort_values("im")
    im, damaged = (column.to_numpy().reshape(8, 50) for column in (ordered.im, ordered.damage_level > 1))
    bins = pd.DataFrame(
        {"damage_state": "slight", "im": stats.gmean(im, axis=1), "trials": 50, "failures": damaged.sum(1)}
    )
    columns = ["median", "beta", "log_likelihood"]
    binned = fit_curves(segments(), bin_size=50, beta=0.6).curves.loc[0, columns]
    assert binned.tolist() == pytest.approx(fit_curves(bins, beta=0.6).curves.loc[0, columns].tolist())


def test_too_few_bins_come_with_a_warning():
    result = fit_curves(segments(60), bin_size=50, beta=0.6)
    assert warned(result, "only 1 bin")
    assert not warned(result, "outside the shaking observed")


@pytest.mark.parametrize("bin_size", [None, 50])
def test_the_intensity_that_drove_the_damage_is_chosen(bin_size):
    table, noise = segments().rename(columns={"im": "sa10_g"}), np.random.default_rng(1).normal(size=400)
    table = table.assign(pga_g=table.sa10_g * np.exp(0.4 * noise), sa03_g=1 / table.sa10_g / 5)
    result = fit_curves(table, bin_size=bin_size)
    chosen = [(row["model"], row["default"]) for row in result.summary["models"]]
    assert chosen == [("fitted-sa10", True), ("fitted-pga", False), ("fitted-sa03", False)]
    assert list(tomllib.loads(result.catalog)["models"]) == ["fitted-sa10", "fitted-pga"]
    assert not warned(result, "about as well")
    assert warned(fit_curves(table.assign(pga_g=table.sa10_g * 2)), "about as well")


def test_an_intensity_does_not_lose_by_separating_a_rare_state():
    table = segments().rename(columns={"im": "sa10_g"})
    table.loc[table.sa10_g.idxmax(), "damage_level"] = 4
    table["pga_g"] = table.sa10_g * np.exp(0.3 * np.random.default_rng(1).normal(size=400))
    result = fit_curves(table)
    assert result.summary["models"][0]["model"] == "fitted-sa10"
    assert warned(result, "No curve for extensive: the data show perfect separation")


def test_the_first_case_is_the_default_and_another_can_be_chosen():
    table = pd.concat([COUNTS.assign(case="Old"), COUNTS.assign(case="new", im=COUNTS.im * 2)])
    result = fit_curves(table)
    assert parameters(result) == pytest.approx([MEDIAN, BETA, 2 * MEDIAN, BETA])
    assert [row["default"] for row in result.summary["models"]] == [True, False]
    assert warned(result, "uses 'new' only where the column 'model' names it")
    assert parameters(fit_curves(table, case="NEW")) == pytest.approx([2 * MEDIAN, BETA])


def test_a_kind_with_too_few_segments_gives_way_to_all_kinds():
    tunnels = pd.DataFrame({"im": [0.2, 0.3, 0.4, 0.5], "damage_level": [0, 2, 0, 2], "kind": "Tunnel"})
    result = fit_curves(pd.concat([segments().assign(kind="viaduct"), tunnels]))
    defaults = {row["model"]: row["kinds"] for row in result.summary["models"] if row["default"]}
    assert defaults == {"bridge": ["bridge"], "all": ["bridge", "tunnel"]}
    assert warned(result, "tunnel: These curves are very uncertain: slight")
    assert warned(result, "curves 'all' for these kinds: tunnel")


def test_kinds_are_known_in_any_spelling_and_a_strange_one_is_named():
    table = segments().assign(case=None, kind=["Bridges", "bridge.", "ｂｒｉｄｇｅ", "station"] * 100)
    result = fit_curves(table)
    assert dict(result.curves[["model", "trials"]].values) == {"bridge": 300, "station": 100, "all": 400}
    assert warned(result, "station is none of bridge")


def test_a_missing_lighter_state_is_said_to_understate_the_loss():
    result = fit_curves(pd.concat([COUNTS.assign(failures=20), COUNTS.assign(damage_state="moderate")]))
    assert [row["damage_state"] for row in result.summary["not_fitted"]] == ["slight"]
    assert "component loss is too low" in tomllib.loads(result.catalog)["notes"][0]


def test_counts_of_each_state_alone_are_noticed():
    result = fit_curves(pd.concat([COUNTS, COUNTS.assign(damage_state="moderate", failures=[1, 19])]))
    assert warned(result, "At 0.8 more trials reach moderate than slight")
    assert warned(result, "moderate rises above that of slight")


def test_onsets_are_fitted_by_moments():
    table = pd.DataFrame({"damage_state": "slight", "onset_im": [0.2, 0.4, 0.8]})
    assert parameters(fit_curves(table)) == pytest.approx([0.4, np.log(2)])


def test_onsets_missing_for_a_heavier_state_come_with_a_warning():
    states = ["slight"] * 4 + ["moderate"] * 4
    table = pd.DataFrame({"damage_state": states, "onset_im": [0.1, 0.2, 0.3, 0.4, 0.3, 0.6, 0.9, 1.2]})
    assert not warned(fit_curves(table), "have an onset")
    assert warned(fit_curves(table[:-1]), "Only 3 of 4 motions have an onset of moderate")


def test_moments_of_coarse_counts_come_with_a_warning():
    table = pd.DataFrame({"damage_state": "slight", "im": [0.1, 0.4, 1.6], "trials": 20, "failures": [0, 10, 20]})
    result = fit_curves(table, method="moments")
    assert parameters(result) == pytest.approx([0.4, np.log(2)])
    assert warned(result, "far apart")


def test_weights_are_shared_out_among_the_models_that_have_a_state():
    result = fit_curves(CURVES.assign(weight=[3, 1, 1]))
    assert parameters(result) == pytest.approx([0.3, 0.5, 0.9, 0.7])
    assert result.summary["models"][0]["weights"] == {"a": 0.75, "b": 0.25}


def test_the_table_is_not_changed():
    table = segments()
    fit_curves(table)
    pd.testing.assert_frame_equal(table, segments())


def test_the_summary_keeps_its_nulls_and_has_no_keys_of_other_methods():
    summary = fit_curves(CURVES, intensity="pga_g").summary
    unknown = dict.fromkeys(["median_low", "median_high", "beta_low", "beta_high", "log_likelihood"])
    named = {"model": "combined", "intensity": "pga_g", "damage_state": "moderate"}
    assert summary["curves"][1] == {**named, "median": 0.9, "beta": 0.7, **unknown}
    assert summary["models"][0]["log_likelihood"] is None
    assert (summary["reference_curves"], summary["not_fitted"], summary["skipped"]) == ([], [], [])


def test_the_result_is_public_shows_its_curves_and_can_be_pickled():
    result = pickle.loads(pickle.dumps(fit_curves(COUNTS, intensity="pga_g")))
    assert isinstance(result, CurveResult)
    assert repr(result).split()[-5:] == ["fitted", "pga_g", "slight", "0.4", f"{BETA:.3g}"]
    assert list(result.plots) == ["fit"]
