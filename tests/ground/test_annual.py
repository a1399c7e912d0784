"""Ground failure over all earthquakes is the sum of that in each, times its rate."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import georail
from tests.ground.sites import raster, track, uniform

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

RATE = 0.004
GROUND = {"kind": ["bridge", None, "tunnel"], "liquefaction": ["moderate", "very high", None], "landslide": "IX"}
SOURCE = f"""<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
<sourceModel><sourceGroup tectonicRegion="Active Shallow Crust"><simpleFaultSource id="1" name="One rupture">
  <simpleFaultGeometry><gml:LineString><gml:posList>129.2 36.05 129.2 36.25</gml:posList></gml:LineString>
    <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth></simpleFaultGeometry>
  <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio><rake>0</rake>
  <arbitraryMFD><occurRates>{RATE}</occurRates><magnitudes>7.0</magnitudes></arbitraryMFD>
</simpleFaultSource></sourceGroup></sourceModel></nrml>"""


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "source.xml").write_text(SOURCE, encoding="utf-8")
    return path


def events(folder, *, with_ruptures=True):
    """Two earthquakes in 1,000 years: 0.2 g at magnitude 6, and 0.4 g at 7.5."""
    files = {
        "events": "event_id,rup_id,rlz_id\n0,0,0\n1,1,0",
        "sitemesh": "site_id,lon,lat\n0,129.02,36.145",
        "gmf-data": "event_id,site_id,gmv_PGA\n0,0,0.2\n1,0,0.4",
    }
    if with_ruptures:
        files["ruptures"] = (
            "rup_id,source_id,mag,centroid_lon,centroid_lat,centroid_depth\n0,a,6,129,36,9\n1,a,7.5,129,36,9"
        )
    for name, text in files.items():
        (folder / f"{name}_1.csv").write_text(text, encoding="utf-8")
    return {"events": folder, "event_years": 1000, "samples": 200}


@pytest.mark.parametrize("catalog", ["yoo2025", "hazus"])
def test_a_source_of_one_rupture_gives_its_rate_times_that_earthquake(source, catalog):
    lines, trace = track(3000, 3, **GROUND), shapely.LineString([(129.2, 36.05), (129.2, 36.25)])
    plane = gpd.GeoDataFrame({"dip": [90], "top_km": 0, "bottom_km": 15}, geometry=[trace], crs=4326)
    one = georail.simulate(lines, georail.Rupture(plane, magnitude=7, rake_deg=0), catalog=catalog, samples=4000)
    year = georail.assess_annual(lines, sources=source, catalog=catalog, samples=4000)
    # A loss in % of 100 days is a number of days.
    pairs = {"annual_downtime_days": "loss_pct", "annual_shaking_days": "loss_shaking_pct"}
    for annual, single in (pairs | {"annual_damage_pct": "damage_pct"}).items():
        assert year.components[annual].tolist() == pytest.approx((RATE * one.components[single]).tolist(), rel=0.04)
    assert year.components["governing_cause"].tolist() == one.components["governing_cause"].tolist()
    assert year.lines["ground_share_pct"][0] == pytest.approx(one.lines["ground_share_pct"][0], abs=1)
    pairs = {"annual_service_days": "service_loss_pct", "annual_service_days_shaking": "service_loss_shaking_pct"}
    for annual, single in pairs.items():
        found, expected = year.summary["network"][annual], one.summary["network"][single]
        assert abs(found["mean"] - RATE * expected["mean"]) < 4.5 * found["standard_error"]


def test_each_event_counts_with_its_own_magnitude(tmp_path):
    lines = track(3000, 3, **GROUND)
    year = georail.assess_annual(lines, **events(tmp_path)).components
    each = [georail.assess(lines, uniform(tmp_path, *quake)).components for quake in ((0.2, 6), (0.4, 7.5))]
    added_days = sum(one["loss_pct"] - one["loss_shaking_pct"] for one in each) / 1000
    assert (year["annual_downtime_days"] - year["annual_shaking_days"]).tolist() == pytest.approx(added_days.tolist())


def test_a_return_period_takes_the_ground_too(tmp_path, source):
    lines = track(100, liquefaction="very high")
    year = georail.assess_annual(lines, sources=source, samples=200).components.iloc[0]
    one = georail.assess(lines, uniform(tmp_path, year["pga_g_1000y"])).components.iloc[0]
    assert year["loss_pct_1000y"] == pytest.approx(one["loss_pct"], rel=1e-4)
    assert one["loss_pct"] > 2 * one["loss_shaking_pct"]


def test_no_susceptibility_changes_nothing(source):
    a, b = (georail.assess_annual(track(**more), sources=source, samples=200) for more in ({}, {"landslide": "none"}))
    pd.testing.assert_frame_equal(a.components, b.components[a.components.columns], check_exact=True)
    assert {name: b.summary["network"][name] for name in a.summary["network"]} == a.summary["network"]


def test_what_belongs_to_one_earthquake_or_lacks_a_magnitude_is_refused(tmp_path, source):
    components = georail.read_components(track(), landslide=raster(tmp_path / "a.tif", [0.1] * 8))
    with pytest.raises(georail.InputError, match="belongs to one earthquake"):
        georail.assess_annual(components, sources=source)
    with pytest.raises(georail.InputError, match=r"depends on the magnitude.*export ruptures"):
        georail.assess_annual(track(liquefaction="high"), **events(tmp_path, with_ruptures=False))


def test_hazard_curves_say_that_they_leave_the_ground_out():
    hazard = pd.DataFrame({"return_period": [50, 500, 5000], "pga": [0.05, 0.15, 0.35]})
    lines = track(200, 2, kind=["tunnel", None], liquefaction="high")
    with pytest.warns(georail.InputWarning, match="ground failure are not used"):
        result = georail.assess_annual(lines, hazard_curves=hazard, hazard_at="surface", catalog="hazus")
    assert result.components["annual_downtime_days"].isna().tolist() == [False, True]
