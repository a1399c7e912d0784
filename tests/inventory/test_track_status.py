import json
import shlex

import pytest

import georail
from tests.inventory.advice import PUBLISHED, advised, km_by
from tests.inventory.layers import layer, read, skipped, told

CASE = PUBLISHED / "track-not-in-use"


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_trains_take_no_detour_over_abandoned_track():
    components = read(CASE / "narn.geojson")
    assert components.geometry.equals(read(CASE / "narn.geojson", where="NET=M").geometry)
    quake, stations = georail.Scenario(lon=129.32, lat=36.02, pga_g=0.4), CASE / "stations.geojson"
    result = georail.simulate(components, quake, stations=stations, catalog="yoo2025", samples=2000, seed=1)
    assert result.summary["network"]["service_loss_pct"]["mean"] == pytest.approx(6.3, abs=1)


def test_the_advised_flag_keeps_the_track_when_it_is_pasted_into_a_shell(cli, tmp_path):
    def inventory(name, *options):
        assert cli("inventory", CASE / "status.geojson", "--no-map", "--out", tmp_path / name, *options).status == 0
        return json.loads((tmp_path / name / "summary.json").read_text(encoding="utf-8"))

    first = inventory("first")
    assert first["network"]["length_km"] == pytest.approx(1, abs=0.001)
    second = inventory("second", *shlex.split(first["warnings"][0].partition("To keep it, add ")[2]))
    assert (second["network"]["length_km"], second["warnings"]) == (pytest.approx(4, abs=0.001), [])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("statut", ["Exploitée", "Fermée non déposée (Plus utilisable)", "Neutralisée"]),
        ("EXS_DESCRI", ["Operational", "Not Usable", "Under Construction"]),
        ("OPERATIONAL_STATUS", ["Open, freight only", "Dismantled", "Closed"]),
        ("conditionOfFacility", ["functional", "underConstruction", "projected"]),
        ("Betriebszustand", [None, "außer Betrieb", "im Bau"]),
        ("상태", ["운영", "폐선", "공사중"]),
        ("状態", ["供用中", "廃止", "建設中"]),
    ],
)
def test_a_column_of_statuses_leaves_track_out_until_it_is_asked_for(column, values):
    lines = layer(**{column: values})
    components = read(lines)
    assert list(components["source_row"]) == [0]
    assert "on 0.200 km" in told(components)
    assert len(read(lines, **advised(told(components)))) == 3


@pytest.mark.parametrize(
    "columns",
    [
        {"remarks": ["main", "Abandoned, 1987"]},
        {"libelle": ["Exploitée", "Déclassée vendue"]},
        {"status": ["Open", "Closed to passengers"]},
        {"ACTIVE": ["Y", "N"]},
        {"abandoned": [0, 1]},
        {"exs": [28, 5]},
        {"N05_005e": ["9999", "1987"]},
    ],
)
def test_track_in_doubt_stays_with_the_condition_that_leaves_it_out(columns):
    lines = layer(line=["a", "b"], **columns)
    components = read(lines)
    assert len(components) == 2
    followed = read(lines, **advised(told(components)))
    assert (list(followed["line"]), told(followed)) == (["a"], "")


@pytest.mark.parametrize(
    "columns",
    [
        {"electrification": ["done", "planned"]},
        {"status": ["Open", "Not abandoned"]},
        {"NET": ["A", "R"]},
        {"state": ["Ohio", "Utah"]},
        {"osm_id": [1, 2], "railway": "rail", "pzb": ["yes", "planned"]},
    ],
)
def test_other_plans_and_codes_raise_no_alarm(columns):
    components = read(layer(line=["a", "b"], **columns))
    assert (len(components), told(components)) == (2, "")


def test_a_layer_of_planned_lines_is_assessed():
    components = read(layer(status=["Planned", "Proposed"]))
    assert (len(components), skipped(components)) == (2, {})
    assert "all of the track" in told(components)


@pytest.mark.parametrize("columns", [{"railway": ["disused", "abandoned"]}, {"highway": ["residential", "primary"]}])
def test_a_refusal_of_all_lines_says_how_to_keep_them(columns):
    lines = layer(osmid=[1, 2], **columns)
    with pytest.raises(georail.InputError) as refusal:
        read(lines)
    assert len(read(lines, **advised(refusal.value))) == 2


def test_lines_of_no_known_type_can_be_left_out_as_advised():
    lines = layer(railway=["rail", None, "crane"])
    assert len(read(lines, **advised(told(read(lines))))) == 1


def test_osmnx_edges_without_a_railway_column_are_track():
    file = PUBLISHED / "osmnx-edges/no_railway_column.geojson"
    components = read(file)
    assert km_by(components, "kind") == {"embankment": 3}
    assert km_by(read(file, **advised(told(components))), "kind") == {"embankment": 2}


def test_a_route_relation_is_left_out_only_beside_its_ways():
    file = PUBLISHED / "shared-track-counted-twice/relation_and_ways.geojson"
    components = read(file)
    assert (km_by(components, "kind"), told(components)) == ({"bridge": 0.3, "embankment": 1.7}, "")
    assert km_by(read(file, where="@id=relation/1,way/2"), "line")["Coast"] >= 2


@pytest.mark.parametrize(
    "statuses",
    [
        ["Active", "Not active", "Non-active"],
        ["In Betrieb", "Nicht in Betrieb", "Planung"],
        ["действует", "заброшена", "строится"],
        ["运营", "拆除", "未开通"],
        ["Open", "Under Constr", "Pulled"],
    ],
)
def test_denied_and_shortened_statuses_are_read(statuses):
    assert list(read(layer(status=statuses))["source_row"]) == [0]


@pytest.mark.parametrize(("column", "values"), [("status", ["A", "P"]), ("state", ["Open", "Gone"])])
def test_an_unknown_status_is_kept_with_a_warning(column, values):
    components = read(layer(**{column: values}))
    assert len(components) == 2
    assert "does not know as a status" in " ".join(components.attrs["georail"]["warnings"])


def test_an_unknown_location_is_plain_track_with_a_warning():
    components = read(layer(location=["Underground", "Below ground", "Above ground", "Deep"]))
    assert list(components["kind"]) == ["tunnel", "tunnel", "embankment", "embankment"]
    assert "'location': 'Deep' on 1 feature" in " ".join(components.attrs["georail"]["warnings"])
