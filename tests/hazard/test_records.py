"""Files of records, and what is said of those that cannot be right."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import georail
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

AT = offset(12, 0)
TRACK = stubs([AT], kind="bridge")
AROUND = [offset(12 * np.cos(angle), 12 * np.sin(angle)) for angle in range(6)]


def assessed(records, lines=TRACK, catalog="yoo2025", **options):
    return georail.assess(lines, georail.Scenario(LON, LAT, magnitude=6.2, records=records, **options), catalog=catalog)


def table(places=(AT,), **columns):
    return pd.DataFrame(list(places), columns=["lon", "lat"]).assign(**columns)


def warning(result, text):
    (found,) = [one for one in result.summary["warnings"] if text in one]
    return found


@pytest.mark.parametrize(
    "columns",
    [
        {"pga_g": 0.35},
        {"pga_gal": 343.233},
        {"PGA (gal)": "343,2330"},
        {"PGA [cm/s²]": 343.233},
        {"pga_%g": 35},
        {"pga_pctg": 35},
        {"Max PGA (cm/s/s)": 343.233},
        {"最大加速度(ガル)": 343.233},
        {"PGA (m/s2)": 3.43233},
        {"pga": "343.233 gal"},
        {"pga": 35, "unit": "%g"},
        {"PGA_VALUE": 0.35, "PGA_VALUE_V": 0.1, "PGA_VALUE_1": 0.3, "PGA_LN_SIGMA": 0},
    ],
    ids=str,
)
def test_track_at_an_instrument_has_what_it_recorded_in_any_unit(tmp_path, columns):
    table(**columns).to_csv(tmp_path / "records.csv", index=False, encoding="utf-8")
    result = assessed(tmp_path / "records.csv")
    assert result.components["pga_g"].item() == pytest.approx(0.35, rel=1e-3)
    assert result.components["sigma_ln_pga"].item() < 0.03
    assert result.summary["warnings"] == []
    assert [file["role"] for file in result.summary["inputs"]["files"]] == ["records"]


@pytest.mark.parametrize(
    ("columns", "intensity", "value"),
    [
        ({"pgv_cms": 31}, "pgv", 31),
        ({"PGV (m/s)": 0.31}, "pgv", 31),
        ({"SA(1.0)_VALUE": 0.2}, "sa10", 0.2),
        ({"psa03_%g": 70}, "sa03", 0.7),
    ],
)
def test_other_intensities(columns, intensity, value):
    result = assessed(table(**columns), catalog=f"yang2020:viaduct-{intensity}")
    assert result.components.filter(regex=f"^{intensity}_").squeeze() == pytest.approx(value, rel=1e-3)


def test_an_instrument_without_vs30_stands_on_the_ground_of_the_track_beside_it():
    on_rock = stubs([AT], kind="bridge", soil_class="S1")
    assert assessed(table(pga_g=0.2), on_rock).components["pga_g"].item() == pytest.approx(0.2, rel=1e-3)
    assert assessed(table(pga_g=0.2, vs30=300), on_rock).components["pga_g"].item() < 0.16


def test_felt_reports_are_left_out():
    result = assessed(table([AT, offset(12.3, 0)], pga_g=[0.35, 1.4], STATION_TYPE=["seismic", "macroseismic"]))
    assert result.tables["records"]["pga_g"].tolist() == [0.35]
    assert any("1 felt report left out" in text for text in result.summary["notes"])


def station(code, place, station_type="seismic", flag="0", **channels):
    def amplitudes(pga):
        return [
            {"name": "pga", "value": pga, "units": "%g", "flag": flag},
            {"name": "pgv", "value": "null", "units": "cm/s"},
        ]

    about = {"station_type": station_type, "vs30": "null"}
    about["channels"] = [{"name": name, "amplitudes": amplitudes(pga)} for name, pga in channels.items()]
    return {"type": "Feature", "id": code, "properties": about, "geometry": {"type": "Point", "coordinates": place}}


def test_a_station_list_gives_the_larger_horizontal_channel_of_its_sound_instruments(tmp_path):
    features = [station("A", AT, HNE=28, HNN=35, HNZ=50), station("B", AROUND[1], flag="T", HNE=1)]
    features.append(station("C", AROUND[2], "macroseismic", mmi=80))
    (tmp_path / "stationlist.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    result = assessed(tmp_path / "stationlist.json")
    assert result.tables["records"][["name", "pga_g"]].to_numpy().tolist() == [["A", pytest.approx(0.35)]]
    assert warning(result, "ShakeMap flags them").endswith("B.")


def test_kobes_station_list_and_gems_table_of_it_agree(data):
    folder = data / "closures" / "1995-kobe"
    table = pd.read_csv(folder / "records.csv").query("REFERENCES == 'Stations_USGS'")
    from_list, from_table = (
        georail.assess(folder / "sections.geojson", georail.Rupture(folder / "rupture.json", records=records))
        for records in (folder / "stationlist.json", table)
    )
    assert len(from_list.tables["records"]) == 20
    np.testing.assert_allclose(from_list.components["pga_g"], from_table.components["pga_g"], rtol=0.02)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (table(pga_g=343), "holds 343, which no earthquake gives in g"),
        (table(pga_gal=0.35), r"PGA is typically 1/\d+ of what the model gives.*Check the unit"),
        (table(AROUND, pga_g=2.9), r"typically 9\.\d+ times"),
        (table(pga_cms=35), "'35 cm/s' is not a plain number"),
        (table(intensity=6), "no column of shaking"),
        (table(pga_g=0.3, pga_gal=294), "for one intensity"),
        (table(pga_g=0), "no record of an instrument"),
        (table(pga_g=0.3, vs30=0.3), "Vs30 of 0.3"),
        (table([offset(2000, 0)], pga_g=0.3), r"beyond the 400 km of boore2014: row 0 \(1,99\d km\)\. Check"),
    ],
)
def test_records_that_cannot_be_right_are_refused(records, message):
    with pytest.raises(georail.InputError, match=message):
        assessed(records)


def test_a_column_without_a_unit_is_reported():
    assert "was read in g" in warning(assessed(table(pga=0.3)), "states no unit")


def test_one_record_in_the_wrong_unit_is_left_out_and_an_outlier_is_reported():
    result = assessed(table(AROUND, name=list("ABCDEF"), pga_gal=[0.25, 240, 230, 260, 250, 1500]))
    assert "A (× 0.001" in warning(result, "left out")
    assert "F (× 6" in warning(result, "1 outlier")
    assert result.tables["records"]["reason"].fillna("").tolist() == ["implausible", *[""] * 5]
    assert 0.2 < result.components["pga_g"].item() < 0.4


def test_a_station_far_out_at_sea_is_left_out():
    result = assessed(table([offset(14, 0), offset(2000, 0)], name=["A", "Buoy"], pga_g=0.3))
    assert "Buoy (1,99" in warning(result, "They are left out")
    assert result.components["pga_g"].item() == assessed(table([offset(14, 0)], pga_g=0.3)).components["pga_g"].item()


def test_two_records_at_one_spot_count_as_their_geometric_mean():
    result = assessed(table([AT, AT], name=["A", "B"], pga_g=[0.2, 0.45]))
    assert "A + B. They differ by a factor of up to 2.25" in warning(result, "geometric mean")
    assert result.components["pga_g"].item() == pytest.approx(0.3, rel=1e-3)


def test_a_model_without_the_recorded_intensity_says_which_has_it():
    with pytest.raises(georail.InputError, match=r"zhao2006 gives no pgv_cms.*Use `gmm='boore2014'`"):
        assessed(table(pgv_cms=30), gmm="zhao2006")
    assert warning(assessed(table(pgv_cms=30, pga_g=0.3), gmm="zhao2006"), "gives no pgv_cms")
    with pytest.raises(georail.InputError, match=r"needs pgv_cms.*`gmm`"):
        assessed(table(pga_g=0.3), gmm="zhao2006", catalog="yang2020:viaduct-pgv")


def test_the_records_are_a_layer_of_the_results(cli, tmp_path):
    TRACK.to_crs(5179).to_file(tmp_path / "lines.gpkg")
    table(AROUND[:2], name=["A", "B"], pga_gal=[300, 200]).to_csv(tmp_path / "records.csv", index=False)
    shaking = ("--lon", LON, "--lat", LAT, "--magnitude", 6.2, "--records", tmp_path / "records.csv")
    told = cli("scenario", tmp_path / "lines.gpkg", *shaking, "--export", "shp", "--out", tmp_path / "out")
    assert "records.csv" in told.out
    records = georail.read_result(tmp_path / "out").tables["records"]
    assert records.crs == 5179
    assert records["ratio_to_model"][0] / records["ratio_to_model"][1] == pytest.approx(1.5, rel=1e-3)
    assert "Records" in (tmp_path / "out" / "map.html").read_text(encoding="utf-8")


def test_records_reach_farther_where_soils_are_clustered():
    """20 km from a record, the correlations are 0.001 and 0.229 (Jayaram and Baker 2009)."""
    lines = stubs([offset(-8, 0)])
    quake = georail.Scenario(LON, LAT, magnitude=6.2, point_source=True, records=table(pga_g=0.4, vs30=400))
    found = georail.assess(lines.assign(vs30=400), quake, correlation="jb2009-clustered").components
    shared = (0.348**2 + 0.229 * 0.495**2) ** 2 / (0.348**2 + 0.495**2)
    assert found["sigma_ln_pga"].item() == pytest.approx(np.sqrt(0.348**2 + 0.495**2 - shared), rel=1e-3)


def test_on_real_earthquakes_the_other_records_predict_a_station_better_than_the_model(data):
    folder = data / "closures" / "2010-darfield"
    records, errors = pd.read_csv(folder / "records.csv").query("STATION_TYPE == 'seismic'"), []
    for row, station in records.iloc[::7].iterrows():
        lines = stubs([(station["LONGITUDE"], station["LATITUDE"])], vs30=station["VS30"])
        quakes = (georail.Rupture(folder / "rupture.json", records=one) for one in (None, records.drop(row)))
        errors.append(
            [np.log(georail.assess(lines, one).components["pga_g"].item() / station["PGA_VALUE"]) for one in quakes]
        )
    alone, with_records = np.sqrt(np.mean(np.square(errors), axis=0))
    assert with_records < 0.7 * alone


@pytest.mark.parametrize("column", ["PGA (mg)", "PGV (mm/s)", "SA(10.0)", "peak acceleration"])
def test_a_column_of_shaking_that_is_not_read_is_reported(column):
    result = assessed(table(sa03_g=0.5, **{column: 0.3}))
    assert repr(column) in warning(result, "is not read")
    assert list(result.tables["records"].filter(regex="_g$|_cms$")) == ["sa03_g"]


def test_a_row_for_each_channel_gives_the_mean_of_the_horizontal_ones():
    result = assessed(table([AT] * 4, component=["NS", "EW", "UD", "NS"], pga_g=[0.2, 0.45, 0.05, "-"]))
    assert result.components["pga_g"].item() == pytest.approx(0.3, rel=1e-3)


def test_records_on_assumed_ground_that_is_unlike_the_tracks_get_a_warning():
    result = assessed(table(AROUND[1:], pga_g=0.2), stubs([AT], soil_class="S1"))
    assert "too weak" in warning(result, "5 records away from the track")


@pytest.mark.parametrize(("east_km", "others_gal"), [(40.0, 8), (40.7, 35)])
def test_no_section_is_inspected_less_than_an_instrument_beside_it_calls_for(east_km, others_gal):
    """The first record is so unlike the others that the shaking leaves it out."""
    lines = stubs([offset(40, 0)]).set_geometry([shapely.LineString([offset(40, -1), offset(40, 1)])], crs=4326)
    places = [offset(east_km, 0), *(offset(40 * np.cos(angle), 40 * np.sin(angle)) for angle in range(1, 6))]
    records = table(places, pga_gal=[120 if others_gal < 10 else 70, *[others_gal] * 5])
    result = georail.assess(lines, georail.Scenario(LON, LAT, magnitude=5, records=records), inspect="korail")
    assert result.tables["sections"]["max_pga_g"].item() < 0.065
    assert result.tables["sections"]["action"].item() == "stop"
    assert warning(result, "an instrument beside it")


def test_long_components_get_a_warning():
    lines = stubs([AT]).set_geometry([shapely.LineString([AT, offset(17, 0)])], crs=4326)
    assert warning(assessed(table(pga_g=0.3), georail.read_components(lines, segment_length_m=0)), "over 1 km long")
