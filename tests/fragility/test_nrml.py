import numpy as np
import pytest
from scipy.stats import norm

import georail
from tests.shapes import LAT, LON, stubs

CONTINUOUS = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><fragilityModel id="m">
<limitStates>slight collapse</limitStates>
<fragilityFunction id="W" format="continuous" shape="logncdf">
<imls imt="PGA" noDamageLimit="0.05" minIML="0.1" maxIML="1.0"/>
<params ls="slight" mean="0.59861" stddev="0.39405"/><params ls="collapse" mean="1.19722" stddev="0.78810"/>
</fragilityFunction></fragilityModel></nrml>"""


def assess(catalog, pga_g, kind="bridge", model="W"):
    layer = stubs([(LON, LAT)], kind=kind, model=model, soil_class="S1")
    return georail.assess(layer, georail.Scenario(LON, LAT, pga_g=pga_g), catalog=catalog).components.iloc[0]


def write(folder, text=CONTINUOUS):
    (folder / "model.xml").write_text(text, encoding="utf-8")
    return folder / "model.xml"


@pytest.mark.parametrize(("pga_g", "felt_g"), [(0.4, 0.4), (2.0, 1.0), (0.07, 0.1), (0.04, 1e-30)])
def test_moments_become_medians_of_half_and_one_g_within_the_files_limits(tmp_path, pga_g, felt_g):
    row = assess(write(tmp_path), pga_g)
    expected = norm.cdf(np.log(felt_g / np.array([0.5, 1.0])) / 0.6)
    assert [1 - row.p_none, row.p_complete] == pytest.approx(expected, abs=1e-5)
    assert row.p_moderate == row.p_extensive == 0


@pytest.mark.parametrize(
    ("beneath", "kind", "days"),
    [
        ([], "bridge", (0.6, 230)),
        ([], "tunnel", (0.5, 45)),
        (["kim2023"], "tunnel", (0.9, 93)),
        (["hazus"], "tunnel", (0.9, 45)),
    ],
)
def test_restoration_comes_from_the_catalog_beneath_by_kind(tmp_path, beneath, kind, days):
    row = assess([*beneath, write(tmp_path)], 0.6, kind)
    assert row.recovery_days == pytest.approx(np.dot([row.p_slight, row.p_complete], days))


def test_a_function_named_for_a_kind_needs_no_model_column(tmp_path):
    assert assess(write(tmp_path, CONTINUOUS.replace('"W"', '"Bridge"')), 0.3, model=None).model == "Bridge"


@pytest.mark.parametrize(
    ("pga_g", "slight", "complete"), [(0.3, (0.771 + 0.95) / 2, (0.097 + 0.414) / 2), (2.0, 1, 0.959)]
)
def test_a_real_discrete_function_is_interpolated_linearly(data, pga_g, slight, complete):
    row = assess(data / "openquake" / "fragility" / "fragility_model_discrete.xml", pga_g)
    assert (1 - row.p_none, row.p_complete) == pytest.approx((slight, complete))


@pytest.mark.parametrize(
    ("name", "count"), [("fragility_model_continuous.xml", 1), ("structural_fragility_model.xml", 3)]
)
def test_real_continuous_models_are_listed(data, name, count):
    table = georail.describe_curves(data / "openquake" / "fragility" / name).table
    assert list(table["damage_state"]) == ["slight", "moderate", "extensive", "complete"] * count


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("slight collapse", "ds1 ds2", "do not match"),
        ('ls="collapse"', 'ls="slight"', "one params element for each"),
        ("0.39405", "0,39405", "stddev"),
        ("0.39405", "0", "above 0"),
        ("logncdf", "other", "shape"),
        ('"PGA"', '"SA(0.1)"', r"needs SA\(0\.1\)"),
        ("fragilityModel", "vulnerabilityModel", "no fragilityFunction"),
    ],
)
def test_bad_models_are_refused(tmp_path, old, new, message):
    with pytest.raises(georail.InputError, match=message):
        assess(write(tmp_path, CONTINUOUS.replace(old, new)), 0.3)


def test_version_0_4_is_named(tmp_path):
    text = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.4"><fragilityModel><ffs/></fragilityModel></nrml>'
    with pytest.raises(georail.InputError, match=r"is in NRML 0\.4.*oq upgrade_nrml"):
        assess(write(tmp_path, text), 0.3)
