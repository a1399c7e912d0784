"""Results describe the railway, not the file."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from tests.network.railways import CRS, Even, loss, run
from tests.network.random_railways import random_railway


def cut_into_ten(lines):
    pieces = [[substring(line, n / 10, (n + 1) / 10, normalized=True) for n in range(10)] for line in lines.geometry]
    return lines.loc[lines.index.repeat(10)].set_geometry(np.ravel(pieces), crs=lines.crs).reset_index(drop=True)


def offset_track(lines):
    return pd.concat([lines, lines.set_geometry(lines.offset_curve(4))], ignore_index=True)


def shifted_track(lines):
    return pd.concat([lines, lines.set_geometry(lines.translate(2.4, 3.2))], ignore_index=True)


def partly_double(lines):
    return pd.concat([lines, lines[::3].set_geometry(lines[::3].offset_curve(-4))], ignore_index=True)


def shuffled(lines):
    lines = lines.sample(frac=1, random_state=1).reset_index(drop=True)
    return lines.set_geometry(np.where(lines.index % 2, lines.geometry, shapely.reverse(lines.geometry)), crs=lines.crs)


@pytest.fixture(scope="module", params=[False, True], ids=["length", "stations"])
def demo_loss(request):
    """The loss on a version of the demo network, as a share of that on the network itself."""
    options = {"stations": demo_stations() if request.param else None, "catalog": "yoo2025", "samples": 20_000}
    lines = demo_network().to_crs(CRS)
    base = loss(run(lines, QUAKE, **options))
    return lambda change, **reading: loss(run(change(lines), QUAKE, **options, **reading)) / base


@pytest.mark.parametrize("change", [cut_into_ten, offset_track, shifted_track, partly_double])
def test_redrawing_the_demo_moves_its_loss_by_under_3_pct(demo_loss, change):
    assert demo_loss(change) == pytest.approx(1, abs=0.03)


def test_halving_the_segments_moves_the_loss_by_under_1_pct(demo_loss):
    assert demo_loss(lambda lines: lines, segment_length_m=100) == pytest.approx(1, abs=0.01)


def test_the_order_and_direction_of_features_change_nothing(demo_loss):
    assert demo_loss(shuffled) == pytest.approx(1, abs=1e-6)


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_redrawing_a_real_double_track_line_moves_its_loss_by_under_5_pct(data):
    lines = georail.read_components(data / "la-gold-line/us-la-goldlineFoothill-raillight.json", segment_length_m=0)
    lines = lines[["kind", "line", "geometry"]].to_crs(32611)
    lines.attrs = {}  # A new layer, in which all earthwork is a stated embankment however it is redrawn.
    quake, options = georail.Scenario(lon=-118.05, lat=34.2, pga_g=0.15), {"catalog": "yoo2025", "samples": 20_000}
    base = loss(run(lines, quake, **options))
    for change in (cut_into_ten, offset_track, shifted_track, shuffled):
        assert loss(run(change(lines), quake, **options)) == pytest.approx(base, rel=0.05), change.__name__


def doubled_to_the_right(lines):
    return pd.concat([lines, lines.set_geometry(lines.offset_curve(-4))], ignore_index=True)


@pytest.mark.parametrize("seed", range(6))
def test_redrawing_a_random_railway_moves_its_loss_by_under_5_pct(seed):
    lines, places = random_railway(seed, with_loops=seed % 2 == 1)
    options = {"stations": places if seed % 3 else None, "samples": 30_000, "days": 1}
    base = loss(run(lines, Even(0.22), **options))
    assert 5 < base < 90
    for change in (cut_into_ten, shuffled, offset_track, doubled_to_the_right):
        assert loss(run(change(lines), Even(0.22), **options)) == pytest.approx(base, rel=0.05), change.__name__


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_redrawing_erfurt_halle_moves_its_loss_by_under_5_pct(data):
    lines = georail.read_components(data / "osm-pbf/vde8.2-rail.osm.pbf", segment_length_m=0)
    lines = lines[["kind", "line", "railway", "layer", "geometry"]].to_crs(32632)
    lines.attrs = {}
    quake, options = georail.Scenario(lon=11.6, lat=51.2, pga_g=0.25), {"catalog": "yoo2025", "samples": 4000}
    base = loss(run(lines, quake, **options))
    for change in (cut_into_ten, shuffled, offset_track, doubled_to_the_right):
        assert loss(run(change(lines), quake, **options)) == pytest.approx(base, rel=0.05), change.__name__
