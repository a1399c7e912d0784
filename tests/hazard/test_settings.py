"""The choice of a model by tectonic setting, and the horizontal component of its shaking."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.stats import norm

import georail
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


def at_distance(rrup_km, depth_km, magnitude, **options):
    """On ground of 400 m/s, from a point."""
    quake = georail.Scenario(LON, LAT, depth_km, magnitude=magnitude, point_source=True, **options)
    return georail.assess(stubs([offset(np.sqrt(rrup_km**2 - depth_km**2), 0)], kind="bridge", vs30=400), quake)


@pytest.mark.parametrize(
    ("earthquake", "options", "gmm", "pga_g"),
    [
        ((60, 25, 8), {"setting": "interface"}, "parker2022", 0.16023),
        ((80, 60, 7), {"setting": "slab"}, "parker2022", 0.20416),
        ((60, 25, 8), {"setting": "interface", "gmm": "zhao2006"}, "zhao2006", 0.23567),
        ((80, 60, 7), {"setting": "Slab", "gmm": "zhao2006"}, "zhao2006", 0.16375),
        ((15, 10, 5.8), {"setting": "stable"}, "atkinson2011", 0.22665),
        ((15, 10, 5.8), {"gmm": "atkinson2011"}, "atkinson2011", 0.22665),
    ],
)
def test_the_setting_chooses_the_model_and_its_form(earthquake, options, gmm, pga_g):
    """The values are hazardlib's."""
    result = at_distance(*earthquake, **options)
    assert result.summary["inputs"]["gmm"] == gmm
    assert result.components["pga_g"].item() == pytest.approx(pga_g, rel=1e-3)


def test_a_region_reaches_the_model():
    """On rock, the slab models of the two South American regions differ in their constants and corner magnitudes."""
    north, south = (at_distance(80, 60, 8, setting="slab", region=name) for name in ("sa_n", "SA_S"))
    ratio = south.components["pga_rock_g"].item() / north.components["pga_rock_g"].item()
    assert ratio == pytest.approx(np.exp(9.991 - 9.254 + 0.4 * (7.3 - 7.25)), rel=1e-6)


@pytest.mark.parametrize(
    ("earthquake", "options", "text", "is_warned"),
    [
        ((80, 60, 7), {}, "Give `setting='interface'` or `setting='slab'`", True),
        ((80, 20, 8.8), {}, "Give `setting='interface'` or `setting='slab'`", True),
        ((80, 60, 7), {"setting": "slab"}, "setting", False),
        ((80, 20, 7), {}, "setting", False),
        ((80, 60, 7), {"setting": "interface"}, "the depth is 60 km, over 40", True),
        ((3, 2, 5.5), {"setting": "stable"}, "within 5 km of the fault", True),
        ((80, 60, 8.2), {"setting": "slab", "gmm": "zhao2006"}, "magnitude 8.2 is outside", True),
    ],
)
def test_a_model_that_does_not_suit_the_earthquake_gets_a_warning(earthquake, options, text, is_warned):
    assert any(text in warning for warning in at_distance(*earthquake, **options).summary["warnings"]) == is_warned


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"magnitude": 7, "gmm": "parker2022"}, "Give `setting='interface'` or `setting='slab'`"),
        ({"magnitude": 7, "gmm": "boore2014", "setting": "slab"}, "`gmm='parker2022'` or `gmm='zhao2006'`"),
        ({"magnitude": 7, "region": "Taiwan"}, "boore2014 has no regions"),
        ({"pga_g": 0.3, "setting": "slab"}, "`setting` can have no effect"),
        ({"pga_g": 0.3, "records": "records.csv"}, "`records` can have no effect"),
    ],
)
def test_a_model_without_that_form_is_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Scenario(LON, LAT, **options)


def test_a_great_interface_fault_has_the_area_of_its_own_scaling():
    """Strasser et al. 2010 give 614 by 189 km for magnitude 9."""
    trace = shapely.LineString([offset(0, -307), offset(0, 307)])
    fault = gpd.GeoDataFrame(
        {"dip": [15], "top_km": 0, "bottom_km": 189 * np.sin(np.radians(15))}, geometry=[trace], crs=4326
    )
    result = georail.assess(stubs([offset(250, 0)]), georail.Rupture(fault, magnitude=7.5, setting="interface"))
    assert any("usually gives magnitude 9.0" in text for text in result.summary["warnings"])


CATALOG = """[models.one]
source = "made up"
applies_to = {{ kind = "bridge" }}
intensity = "{}"
{}
extensive = {{ median = 0.2, beta = 0.5 }}
"""


@pytest.mark.parametrize(
    ("intensity", "stated", "ratio"),
    [
        ("pga_g", "larger", np.exp(0.1126)),
        ("sa30_g", "larger", np.exp(0.1396)),
        ("pga_g", "average", 1),
        ("pga_g", "", 1),
    ],
)
def test_a_curve_in_the_larger_component_takes_more_than_a_model_gives(intensity, stated, ratio):
    """The ratios are the constants of Boore and Kishida 2017."""
    catalog = CATALOG.format(intensity, stated and f'horizontal_component = "{stated}"')
    lines, quake = stubs([offset(15, 0)], kind="bridge"), georail.Scenario(LON, LAT, magnitude=7)
    row = georail.assess(lines, quake, catalog=catalog).components.iloc[0]
    assert row["p_extensive"] == pytest.approx(norm.cdf(np.log(ratio * row[intensity] / 0.2) / 0.5), rel=3e-3)
    sampled = georail.simulate(lines, quake, catalog=catalog, samples=40_000)
    damaged = sampled.summary["network"]["damaged_components"]["extensive"]
    assert abs(damaged["mean"] - sampled.components["p_extensive"].item()) < 4 * damaged["standard_error"]


@pytest.mark.parametrize(("stated", "ratio"), [("larger", 1), ("average", np.exp(-0.1126))])
def test_a_curve_in_the_average_component_takes_less_than_the_larger_records(stated, ratio):
    records = stubs([offset(15, 0)], pga_g=0.25, horizontal_component="larger")
    quake = georail.Scenario(
        LON, LAT, magnitude=6.5, records=records.set_geometry(shapely.centroid(records.geometry.array))
    )
    catalog = CATALOG.format("pga_g", f'horizontal_component = "{stated}"')
    row = georail.assess(stubs([offset(15, 0)], kind="bridge"), quake, catalog=catalog).components.iloc[0]
    assert row["p_extensive"] == pytest.approx(norm.cdf(np.log(ratio * 0.25 / 0.2) / 0.5), rel=3e-3)


def test_openquakes_hazard_curves_are_converted_too(tmp_path):
    """A curve in the larger component is one in the average with a lower median."""
    path = tmp_path / "curves.csv"
    header = "# investigation_time=50, imt='PGA'\nlon,lat,poe-0.05,poe-0.2,poe-1.0"
    path.write_text(f"{header}\n{LON},{LAT},0.7,0.1,0.001\n", encoding="utf-8")
    larger = CATALOG.format("pga_g", 'horizontal_component = "larger"')
    lowered = CATALOG.format("pga_g", "").replace("0.2,", f"{0.2 / np.exp(0.1126)},")
    one, other = (
        georail.assess_annual(stubs([(LON, LAT)], kind="bridge"), hazard_curves=path, hazard_at="surface", catalog=text)
        for text in (larger, lowered)
    )
    days = [result.components["annual_downtime_days"].item() for result in (one, other)]
    assert days[0] == pytest.approx(days[1], rel=2e-3)
