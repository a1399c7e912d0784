import numpy as np
import pytest

from georail.output.pages import citations, is_from_openstreetmap
from georail.output.plan import Plan
from georail.output.ranking import Ranking
from georail.output.text import number, share
from tests.output.pages.samples import assess, track


def stub(lon, lat=0.0):
    return [(lon, lat), (lon + 0.0005, lat)]


def test_a_second_track_is_not_listed_again_but_the_lines_other_bridges_are():
    places = stub(0), stub(0, 0.00004), stub(0.1), stub(0.001), stub(0.2), stub(0.3), stub(0.4), stub(0.5)
    components = track(
        *places,
        name=["Main", "Main", "Main", "Old Bridge", "Long Bridge", "Long Bridge", None, None],
        line=["Main"] * 8,
        kind=["bridge"] * 8,
        source_row=range(8),
        change=[9, 9, -8, 7, 5, 6, 0, None],
    )
    assert Ranking(components).worst("change", 10) == [0, 2, 3, 5]


def test_a_bridge_is_as_long_as_all_its_pieces_in_any_order_and_direction():
    pieces = [(2, 0), (1, 0)], [(2, 0), (5, 0)], [(7, 0), (7.5, 0)], [(0, 0), (1, 0)], [(5, 0), (7, 0)]
    kinds = np.array(["bridge", "tunnel", "bridge", "bridge", "embankment"], dtype=object)
    assert Plan.of(track(*pieces)).structure_sizes(kinds) == pytest.approx([2, 3, 0.5, 2, 0])


@pytest.mark.parametrize(
    ("columns", "is_credited"),
    [
        ({"osm_id": ["7"]}, True),
        ({"@id": ["way/7"]}, True),
        ({"railway": ["rail"]}, True),
        ({"railway": ["Korail"], "cosmos": ["x"]}, False),
    ],
)
def test_openstreetmap_is_credited_only_for_its_own_data(columns, is_credited):
    assert is_from_openstreetmap(assess(track(stub(129.3, 36.1), **columns))._run) is is_credited


def test_tables_of_one_paper_are_cited_together():
    assert citations(["Yoo, Table 2b", "KDS", "Yoo, Table 2a", "Kim, Table 1"]) == [
        "Yoo, Tables 2a, 2b",
        "KDS",
        "Kim, Table 1",
    ]


def test_rounding_never_turns_a_little_into_none_or_most_into_all():
    assert [number(value) for value in (0, 2e-7, 0.012345, -17.149, 20140.8)] == [
        "0",
        "< 0.00001",
        "0.0123",
        "−17.1",
        "20,141",
    ]
    assert [share(value).split()[0] for value in (99.99, 100 - 1e-12)] == ["99.9", "100"]
