"""What a user does with a result in Python: read it back, plot it and print it."""

import geopandas as gpd
import matplotlib.colors
import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal
from matplotlib.figure import Figure

import georail
from georail.api.demo import demo_network, demo_stations
from georail.api.result import typed_run

QUAKE = georail.Scenario(lon=129.37, lat=36.11, magnitude=6.5)

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


@pytest.fixture(scope="module")
def results():
    lines = demo_network().to_crs(5179).assign(asset_no=np.arange(20) + 2**53 + 1, owner="철도공단")
    components = georail.read_components(lines, segment_length_m=1000)
    scenario = georail.assess(components, QUAKE)
    return {
        "scenario": scenario,
        "annual": georail.assess_annual(components, zone="I"),
        "simulate": georail.simulate(components, QUAKE, samples=50, retrofit=2, stations=demo_stations()),
        "compare": georail.compare(scenario, georail.assess(components, QUAKE, catalog="kim2023")),
    }


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("command", ["scenario", "annual", "simulate", "compare"])
def test_a_result_reads_back_as_it_was_written(results, tmp_path, command):
    written = results[command]
    written.write(tmp_path, with_map=False)
    read = georail.read_result(tmp_path)
    assert read.summary == written.summary
    assert read.tables.keys() == written.tables.keys()
    pairs = [(read.components, written.components), (read.lines, written.lines)]
    for back, original in [*pairs, *((read.tables[name], table) for name, table in written.tables.items())]:
        assert type(back) is type(original)
        assert getattr(back, "crs", None) == getattr(original, "crs", None)
        assert _values(back) == _values(original)


def test_components_that_were_read_back_give_the_same_result(results, tmp_path):
    results["simulate"].write(tmp_path, with_map=False)
    again = georail.assess(georail.read_result(tmp_path).components, QUAKE)
    pd.testing.assert_series_equal(again.components["loss_pct"], results["scenario"].components["loss_pct"])


def test_a_layer_that_the_user_added_is_not_part_of_the_result(results, tmp_path):
    results["scenario"].write(tmp_path, with_map=False)
    demo_stations().to_file(tmp_path / "results.gpkg", layer="stations")
    assert set(georail.read_result(tmp_path / "results.gpkg").tables) == {"features", "source"}


def test_what_is_no_result_is_refused(tmp_path):
    with pytest.raises(georail.InputError, match=r"results\.gpkg does not exist"):
        georail.read_result(tmp_path)
    demo_network().to_file(tmp_path / "lines.gpkg")
    with pytest.raises(georail.InputError, match=r"not a results\.gpkg of georail"):
        georail.read_result(tmp_path / "lines.gpkg")


def test_a_plot_gives_each_component_the_color_of_its_class(results, ax):
    result = results["scenario"]
    limit = float(result.components["loss_pct"].median().round(1))
    assert result.plot(ax=ax, breaks=[limit]) is ax
    legend = ax.get_legend()
    assert legend.get_title().get_text() == "Component loss (%)"
    labels = {text.get_text(): line.get_color() for text, line in zip(legend.texts, legend.legend_handles, strict=True)}
    (severe,) = [color for label, color in labels.items() if "or more" in label]
    (drawn,) = [lines for lines in ax.collections if matplotlib.colors.same_color(lines.get_color()[0], severe)]
    expected = result.components[result.components["loss_pct"] >= limit].get_coordinates()
    assert 0 < len(expected) < len(result.components.get_coordinates())
    vertices = np.concatenate([path.vertices for path in drawn.get_paths()])
    assert set(map(tuple, vertices)) == set(map(tuple, expected.to_numpy()))


@pytest.mark.parametrize("command", ["annual", "simulate", "compare"])
def test_every_kind_of_result_is_plotted_in_its_own_coordinates(results, ax, command):
    west, south, east, north = results[command].components.total_bounds
    results[command].plot(ax=ax)
    assert ax.dataLim.extents == pytest.approx([west, south, east, north])


def test_a_plot_of_an_unknown_column_lists_the_known_ones(results, ax):
    with pytest.raises(georail.InputError, match=r"'loss'.*loss_pct"):
        results["scenario"].plot("loss", ax)


def test_every_column_with_values_can_be_plotted(results):
    result = results["simulate"]
    for name in result.components.drop(columns="geometry").dropna(axis=1, how="all"):
        assert result.plot(name, Figure().add_subplot()).collections


def test_a_column_that_is_no_harm_is_not_drawn_in_the_classes_of_harm(results, ax):
    results["scenario"].plot("p_none", ax)
    assert ax.get_legend() is None
    assert ax.figure.axes[1].get_ylabel() == "Probability of no damage"


def test_breaks_are_refused_for_a_column_of_text(results, ax):
    with pytest.raises(georail.InputError, match="Leave out `breaks`"):
        results["scenario"].plot("kind", ax, breaks=[1, 2])


def test_a_result_prints_how_much_was_not_assessed():
    # The catalog has no curve for the demo's 28 km of embankment.
    assert "50.9 % of the length could not be assessed" in repr(georail.assess(demo_network(), QUAKE, catalog="hazus"))


def test_recovery_follows_components_that_were_sorted_and_filtered_in_place(tmp_path):
    result = georail.assess(demo_network(), QUAKE)
    result.components.sort_values("loss_pct", inplace=True)
    result.components.query("line != 'Line 3'", inplace=True)
    curves = typed_run(result).curves
    assert [curves.curves[number].id for number in curves.index] == list(result.components["model"])
    assert (tmp_path / "report.html") in result.write(tmp_path)


def test_advice_for_the_lines_names_the_call_that_takes_it():
    with pytest.raises(georail.InputError, match=r"`crs=.*georail\.read_components"):
        georail.assess(demo_network().to_crs(5179).set_crs(None, allow_override=True), QUAKE)


def test_a_result_prints_its_main_values(results):
    service_loss_pct = results["simulate"].summary["network"]["service_loss_pct"]["mean"]
    assert f"{service_loss_pct:.3g} %: mean service loss over 100 days" in repr(results["simulate"])
    assert "55 km of track" in repr(results["annual"])


def test_a_change_to_one_result_leaves_its_input_alone():
    components = georail.read_components(demo_network(), segment_length_m=0)
    before = components.copy()
    result = georail.assess(components, QUAKE)
    result.components.loc[:, "soil_class"] = "S1"
    assert_geodataframe_equal(components, before)


def _values(table):
    plain = table.to_wkb() if isinstance(table, gpd.GeoDataFrame) else table
    return plain.astype(object).where(plain.notna(), None).to_dict("list")
