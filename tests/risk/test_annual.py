import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm

import georail
from tests.shapes import LAT, LON, offset, stubs

BRIDGE_SLIGHT = (0.293, 0.632)
BRIDGE = {"kind": "bridge", "soil_class": "S1"}


def write_curves(path, levels, poes_by_site, years=50.0, imt="PGA"):
    rows = [
        f"#,,\"kind='mean', investigation_time={years}, imt='{imt}'\"",
        ",".join(["lon", "lat", "depth", *(f"poe-{level:.7f}" for level in levels)]),
        *(",".join(map(str, [*site, 0, *poes])) for site, poes in poes_by_site.items()),
    ]
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def write_table(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("form", ["openquake", "table"])
def test_a_power_law_gives_the_closed_form_rate(tmp_path, form):
    """For a rate of k0 × a^-k, that of a lognormal fragility is k0 × median^-k × exp(k² β² / 2)."""
    k0, k, (median, beta) = 2e-5, 2.5, BRIDGE_SLIGHT
    levels = np.geomspace(0.005, 5, 7)
    rates = k0 * levels**-k
    if form == "openquake":
        path = write_curves(tmp_path / "curves.csv", levels, {(LON, LAT): -np.expm1(-2 * rates)}, years=2.0)
    else:
        rows = "".join(f"{1 / rate};{100 * level}\n" for rate, level in zip(rates, levels, strict=True))
        path = write_table(tmp_path / "curve.csv", "Return period;PGA (%g)\n" + rows.replace(".", ","))
    row = georail.assess_annual(stubs([(LON, LAT)], **BRIDGE), hazard_curves=path, hazard_at="surface").components.iloc[
        0
    ]
    assert row.annual_damage_rate == pytest.approx(k0 * median**-k * np.exp(k**2 * beta**2 / 2), rel=0.001)
    assert row.pga_g_500y == pytest.approx((500 * k0) ** (1 / k), rel=1e-4)


def test_a_zones_loss_is_that_of_a_scenario_at_its_level():
    layer = stubs([(LON, LAT)], kind="tunnel", soil_class="S3")
    result = georail.assess_annual(layer, zone="II")
    for period, factor in {50: 0.40, 500: 1.0, 4800: 2.6}.items():
        scenario = georail.assess(layer, georail.Scenario(LON, LAT, pga_g=0.07 * factor))
        assert result.components[f"loss_pct_{period}y"].item() == pytest.approx(scenario.components["loss_pct"].item())
    exceedance = result.tables["exceedance"]
    assert list(exceedance["return_period_yr"]) == [50, 100, 200, 500, 1000, 2400, 4800]
    assert exceedance["annual_rate"][3] == 0.002
    assert exceedance["max_loss_pct"][6] == result.components["loss_pct_4800y"].item()


def test_only_curves_on_rock_are_amplified(tmp_path):
    path = write_table(tmp_path / "curve.csv", "return_period,pga\n50,0.05\n500,0.1\n4800,0.3\n")
    layer = stubs([(LON, LAT)], kind="bridge", soil_class="S3")
    for at, expected in {"rock": 0.17, "surface": 0.1}.items():
        result = georail.assess_annual(layer, hazard_curves=path, hazard_at=at)
        assert result.components["pga_g_500y"].item() == pytest.approx(expected)


def test_periods_beyond_a_curve_are_empty_and_not_zero(tmp_path):
    path = write_table(tmp_path / "curve.csv", "return_period,pga\n475,0.2\n2475,0.4\n")
    with pytest.warns(georail.InputWarning, match="50, 100, 200, 4800 years"):
        result = georail.assess_annual(stubs([(LON, LAT)], **BRIDGE), hazard_curves=path, hazard_at="surface")
    assert list(result.tables["exceedance"]["mean_loss_pct"].notna()) == [False] * 3 + [True] * 3 + [False]


def test_a_line_has_no_loss_at_a_period_that_its_worst_site_does_not_reach(tmp_path):
    """The mean of the other sites would fall as the period grows."""
    sites = {(LON, LAT): [0.9, 0.2, 0.03], offset(30, 0): [0.9, 0.1, 0.001]}
    path = write_curves(tmp_path / "curves.csv", [0.01, 0.1, 0.5], sites)
    layer = stubs([offset(1, 0), offset(29, 0), offset(31, 0), offset(99, 0)], line=list("AABB"), **BRIDGE)
    with pytest.warns(georail.InputWarning, match="2400, 4800 years|no hazard site"):
        result = georail.assess_annual(layer, hazard_curves=path, hazard_at="surface")
    known = result.tables["exceedance"].groupby("line")["mean_loss_pct"].count()
    assert known.to_dict() == {"A": 5, "B": 7}
    assert [row["max_loss_pct"] is None for row in result.summary["network"]["exceedance"]] == [False] * 5 + [True] * 2


def test_a_steep_fragility_on_a_coarse_curve_gives_the_closed_form_rate(tmp_path):
    path = write_table(tmp_path / "curve.csv", "rp,pga\n50,0.05\n10000,0.9\n")
    k, median, beta = np.log(200) / np.log(18), 0.3, 0.09
    layer = stubs([(LON, LAT)], kind="tunnel")
    result = georail.assess_annual(layer, hazard_curves=path, hazard_at="rock", catalog="box-tunnels:two-cell")
    expected = (median / 0.05) ** -k / 50 * np.exp(k**2 * beta**2 / 2)
    assert result.components["annual_damage_rate"].item() == pytest.approx(expected, rel=1e-4)


def test_ones_zeros_and_flat_runs(tmp_path):
    """All earthquakes at the first site give exactly 0.3 g, and the second site has none."""
    sites = {(LON, LAT): [1, 0.1, 0.1, 0], offset(30, 0): [0, 0, 0, 0]}
    path = write_curves(tmp_path / "curves.csv", [0.001, 0.002, 0.3, 0.6], sites)
    layer = stubs([offset(1, 0), offset(29, 0), offset(0, 25)], **BRIDGE)
    with pytest.warns(georail.InputWarning, match="no hazard site within 20 km|500, 1000, 2400, 4800 years"):
        components = georail.assess_annual(layer, hazard_curves=path, hazard_at="surface").components
    expected = -np.log(0.9) / 50 * norm.cdf(np.log(0.3 / BRIDGE_SLIGHT[0]) / BRIDGE_SLIGHT[1])
    np.testing.assert_allclose(components["annual_damage_rate"], [expected, 0, np.nan])
    assert components["pga_g_4800y"].isna().all()  # Somewhere between 0.3 and 0.6 g.
    np.testing.assert_allclose(components["loss_pct_50y"], [0, 0, np.nan])


@pytest.mark.filterwarnings("ignore:The hazard curves do not reach")
def test_each_curve_takes_the_file_of_its_intensity(tmp_path):
    pga = write_curves(tmp_path / "pga.csv", [0.001, 0.5, 1], {(LON, LAT): [0.5, 0.5, 0]})
    sa10 = write_curves(tmp_path / "sa.csv", [0.001, 0.8, 1], {(LON, LAT): [0.5, 0.5, 0]}, imt="SA(1.0)")
    layer = stubs([(LON, LAT), offset(1, 0)], kind=["bridge", "tunnel"])
    result = georail.assess_annual(layer, hazard_curves=[pga, sa10], hazard_at="surface", catalog="hazus")
    assert list(result.components["annual_damage_rate"]) == pytest.approx([np.log(2) / 50 / 2] * 2)


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize(
    ("folder", "site", "years", "first_poe"),
    [
        ("hazard-curve", (-122, 37.95), 1, 4.487748e-05),
        ("hazard-curve-site-ids", (35.17898, 36.91276), 10, 6.321206e-02),
    ],
)
def test_real_openquake_curves(data, tmp_path, folder, site, years, first_poe):
    """A structure that any shaking damages is damaged as often as the first level is exceeded."""
    curve = 'source = "x"\nintensity = "pga_g"\nslight = { median = 1e-6, beta = 0.1 }'
    catalog = write_table(tmp_path / "frail.toml", f"[models.frail]\n{curve}")
    path = data / "openquake" / folder / "hazard_curve-mean-PGA.csv"
    result = georail.assess_annual(stubs([site], model="frail"), hazard_curves=path, hazard_at="rock", catalog=catalog)
    assert result.components["annual_damage_rate"].item() == pytest.approx(-np.log1p(-first_poe) / years)


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("form", ["column", "polygons"])
def test_zones_by_column_or_polygon(tmp_path, form):
    layer = stubs([(128.5, 37.5), (129.5, 37.5), (129, 37.5), (131, 37.5)], Area=["II", "zone 1", "I", None], **BRIDGE)
    boxes = [shapely.box(128, 37, 129, 38), shapely.box(129, 37, 130, 38)]
    gpd.GeoDataFrame({"ZONE": [2, 1]}, geometry=boxes, crs=4326).to_file(tmp_path / "zones.gpkg")
    result = georail.assess_annual(layer, zone="area" if form == "column" else tmp_path / "zones.gpkg")
    np.testing.assert_allclose(result.components["pga_g_500y"], [0.07, 0.11, 0.11, np.nan])
    assert "zone" in result.components["not_assessed"][3]


def test_a_zone_outside_korea_gets_a_warning():
    delhi, fukuoka, busan, jeju, ulleung = (77.2, 28.6), (130.42, 33.59), (129.04, 35.11), (126.5, 33.3), (130.9, 37.5)
    with pytest.warns(georail.InputWarning, match="2 of 5 components lie outside Korea"):
        georail.assess_annual(stubs([delhi, fukuoka, busan, jeju, ulleung]), zone="I")


ZONES = gpd.GeoDataFrame(
    {"zone": ["II", "I"]}, geometry=[shapely.box(128, 36, LON, 37), shapely.box(LON, 36, 130, 37)], crs=4326
).to_crs(5179)
TABLE = pd.DataFrame({"Return period": [20, 500, 5000], "PGA (%g)": [4, 15, 35.5]})
OPENQUAKE = pd.DataFrame({"lon": [LON], "lat": LAT, "poe-0.01": 0.95, "poe-0.3": 0.1, "poe-0.9": 0.001})
PGA = OPENQUAKE.assign(investigation_time=50, imt="PGA")
FRAME_LINES = stubs([offset(-1, 0), offset(1, 0)], kind=["bridge", "tunnel"], soil_class="S3")


def annual(**hazard):
    return georail.assess_annual(FRAME_LINES, **hazard, hazard_at=None if "zone" in hazard else "surface")


def test_a_frame_of_zones_gives_the_same_as_its_file(tmp_path):
    ZONES.to_file(tmp_path / "zones.gpkg")
    components = annual(zone=ZONES).components
    pd.testing.assert_frame_equal(components, annual(zone=tmp_path / "zones.gpkg").components)
    assert list(components["pga_g_500y"]) == pytest.approx([0.07 * 1.7, 0.11 * 1.68])


def test_a_frame_of_return_periods_gives_the_same_as_its_file(tmp_path):
    TABLE.to_csv(tmp_path / "curve.csv", index=False)
    components = annual(hazard_curves=TABLE).components
    pd.testing.assert_frame_equal(components, annual(hazard_curves=tmp_path / "curve.csv").components)
    assert list(components["pga_g_500y"]) == pytest.approx([0.15, 0.15])


@pytest.mark.filterwarnings("ignore:No damage")
def test_openquakes_frames_give_the_same_as_their_files(tmp_path):
    levels, sites = [0.01, 0.3, 0.9], {(LON, LAT): [0.95, 0.1, 0.001]}
    pga = write_curves(tmp_path / "pga.csv", levels, sites)
    sa10 = write_curves(tmp_path / "sa.csv", levels, sites, years=10.0, imt="SA(1.0)")
    sa10_frame = pd.read_csv(sa10, skiprows=1).assign(investigation_time=10.0, imt="SA(1.0)")
    expected = annual(hazard_curves=[pga, sa10], catalog="hazus").components
    for curves in ([PGA, sa10_frame], (pga, sa10_frame)):
        pd.testing.assert_frame_equal(annual(hazard_curves=curves, catalog="hazus").components, expected)


@pytest.mark.parametrize(
    ("argument", "frame", "other"),
    [
        ("zone", ZONES, ZONES.assign(zone="I")),
        ("hazard_curves", TABLE, TABLE * [1, 2]),
        ("hazard_curves", PGA, PGA.assign(investigation_time=49)),
    ],
)
def test_a_frame_is_recorded_by_its_content(tmp_path, argument, frame, other):
    annual(**{argument: frame}).write(tmp_path)
    (record,) = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["inputs"]["files"]
    assert (record["role"], record["name"]) == (argument, type(frame).__name__)
    assert georail.compare(tmp_path, annual(**{argument: frame.copy()})).summary["differences"] == []
    change = georail.compare(tmp_path, annual(**{argument: other})).summary
    assert [row["setting"] for row in change["differences"]] == [f"{argument} file"]
    assert change["network"]["worse_km"] > 0


@pytest.mark.parametrize(
    ("hazard", "message"),
    [
        ({"zone": FRAME_LINES}, "has no polygons"),
        ({"zone": ZONES.drop(columns="zone")}, "no column named 'zone'"),
        ({"zone": ZONES["zone"]}, "Series"),
        ({"hazard_curves": FRAME_LINES}, "has no column .?return_period_yr"),
        ({"hazard_curves": PGA.assign(investigation_time="10,000")}, "investigation_time as a plain number"),
        ({"hazard_curves": OPENQUAKE}, r"frame\.assign\(investigation_time=50"),
        ({"hazard_curves": pd.concat([PGA, PGA.assign(lon=129, imt="PGV")])}, "one value each"),
        ({"hazard_curves": [TABLE, TABLE[:1]]}, "DataFrame 2 has one row"),
        ({"hazard_curves": [TABLE, PGA]}, "the same intensity"),
        ({"hazard_curves": []}, "is empty"),
        ({"hazard_curves": {"rp": [50, 500]}}, "dict"),
    ],
)
def test_bad_frames_are_refused(hazard, message):
    with pytest.raises(georail.InputError, match=message):
        annual(**hazard)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("rp,pga\n50,0.1\n500,0.2", {"hazard_at": None}, "`hazard_at='rock'`"),
        ("rp,pga\n50,0.1\n500,0.2", {"zone": "I"}, "one of `zone`"),
        ("rp,pga\n50,0.3\n500,0.2", {}, "row 3: PGA must"),
        ("rp,pga\n50,10\n500,20", {}, "Check the units"),
        ("rp,pga\n50,0.1", {}, "two or more"),
        (f"lon,lat,poe-0.1,poe-0.2\n{LON},{LAT},0.1,0.01", {}, "investigation_time"),
        (f"# investigation_time=1, imt='PGA'\nlon,lat,poe-0.1,poe-0.2\n{LON},{LAT},0.1,0.2", {}, "row 3: this is not"),
        (f"# investigation_time=1, imt='PGA'\nlon,lat,poe-0.1,poe-0.2\n{LON},{LAT},1,0", {}, "straight from 1 to 0"),
        ("# investigation_time=1, imt='PGA'\nlon,lat,poe-0.1,poe-0.2\n10,50,0.1,0.01", {}, "`hazard_distance_km`"),
        (f"# investigation_time=1, imt='SA(1.0)'\nlon,lat,poe-0.1,poe-0.2\n{LON},{LAT},0.1,0.01", {}, "PGA alone"),
    ],
)
def test_bad_hazard_curves_are_refused(tmp_path, text, options, message):
    path = write_table(tmp_path / "curve.csv", text)
    with pytest.raises(georail.InputError, match=message):
        georail.assess_annual(stubs([(LON, LAT)]), hazard_curves=path, **{"hazard_at": "rock", **options})


@pytest.mark.parametrize(
    ("zone", "message"),
    [("III", "is 'III'. Give I or II"), ("x" * 5000, "Give I or II"), ("kind", "holds the zone 'bridge'")],
    ids=lambda text: text[:9],
)
def test_bad_zones_are_refused(zone, message):
    with pytest.raises(georail.InputError, match=message):
        georail.assess_annual(stubs([(LON, LAT)], **BRIDGE), zone=zone)
