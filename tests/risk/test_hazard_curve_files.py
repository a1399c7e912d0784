"""Hazard curves as OpenQuake and the USGS write them."""

import numpy as np
import pandas as pd
import pytest

import georail
from georail.hazard.hazard_curves import read_hazard_curves
from georail.options import HazardOptions
from tests.shapes import LAT, LON, offset, stubs

K0, K = 2e-5, 2.5
LEVELS = np.geomspace(0.005, 20, 9)
RATES = K0 * LEVELS**-K
BRIDGE = stubs([(LON, LAT)], kind="bridge", soil_class="S1")
pytestmark = pytest.mark.filterwarnings("ignore:No damage", "error::georail.InputWarning")


def closed_form_rate(median, beta):
    """Of a lognormal fragility under a hazard of K0 × level^-K."""
    return K0 * median**-K * np.exp(K**2 * beta**2 / 2)


def row(*cells):
    return ",".join(map(str, cells)) + "\n"


def openquake(header="kind='mean', investigation_time=1.0, imt='PGA'", levels=LEVELS):
    columns = row("lon", "lat", *(f"poe-{level}" for level in levels))
    return f"# {header}\n{columns}{row(LON, LAT, *-np.expm1(-RATES))}"


def nshmp(levels=LEVELS):
    return row("name", "lon", "lat", *levels) + row("Far", *offset(15, 0), *9 * RATES) + row("Near", LON, LAT, *RATES)


def web_tool(levels=LEVELS):
    return "Ground Motion (g),Annual Frequency of Exceedence\n" + "".join(map(row, levels, RATES))


def periods(levels=LEVELS):
    return "return_period_yr,pga_g\n" + "".join(map(row, 1 / RATES, levels))


def rates(levels=LEVELS):
    return "annual_rate,PGA (%g)\n" + "".join(map(row, RATES, 100 * levels))


def write(folder, text, name="PGA/curves.csv"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def annual(curves, at="surface", **options):
    return georail.assess_annual(BRIDGE, hazard_curves=curves, hazard_at=at, **options)


def hazard(*curves):
    return read_hazard_curves(HazardOptions(hazard_curves=curves, hazard_at="surface"), BRIDGE.geometry.to_numpy())


@pytest.mark.parametrize(
    ("layout", "component"),
    [(openquake, "average"), (nshmp, "average"), (web_tool, "average"), (periods, None), (rates, None)],
)
def test_every_layout_up_to_20_g_gives_the_closed_form_rate(tmp_path, layout, component):
    path = write(tmp_path, layout())
    result = annual(path).components.iloc[0]
    assert result.annual_damage_rate == pytest.approx(closed_form_rate(0.293, 0.632), rel=0.001)
    assert result.pga_g_500y == pytest.approx((500 * K0) ** (1 / K), rel=1e-4)
    assert hazard(path).horizontal_component == component


@pytest.mark.parametrize("layout", [openquake, nshmp, web_tool, periods, rates])
def test_wrong_units_are_caught_at_a_usual_return_period(tmp_path, layout):
    """The curve gives (475 K0)^(1/K) = 0.155 g."""
    with pytest.raises(georail.InputError, match=r"15\.5 g near 475 years.*Check the units"):
        annual(write(tmp_path, layout(levels=100 * LEVELS)))
    with pytest.warns(georail.InputWarning, match=r"1\.52 g near 475 years.*Check the units"):
        annual(write(tmp_path, layout(levels=9.81 * LEVELS)))


@pytest.mark.parametrize("points", ["475,1.4\n2475,7", "5000,20\n10000,30", "10,4\n50,9"])
def test_wrong_units_are_caught_in_a_low_or_short_curve(tmp_path, points):
    with pytest.raises(georail.InputError, match="Check the units"):
        annual(write(tmp_path, f"rp,pga\n{points}"))


@pytest.mark.parametrize("layout", [nshmp, web_tool])
@pytest.mark.parametrize(
    ("name", "first_line"),
    [("SA1P0/curves.csv", ""), ("site_sa1p0.csv", ""), ("SA(1.0).csv", ""), ("PGA/a.csv", "# imt='SA(1.0)'\n")],
)
def test_the_intensity_comes_from_a_first_line_the_name_or_the_folder(tmp_path, layout, name, first_line):
    result = annual(write(tmp_path, first_line + layout(), name), catalog="hazus")
    assert result.components["annual_damage_rate"].item() == pytest.approx(closed_form_rate(0.8, 0.6), rel=0.001)


@pytest.mark.parametrize("layout", [nshmp, web_tool])
@pytest.mark.parametrize("name", ["curves.csv", "PGA/sa1p0.csv", "pgattempt.csv"])
def test_an_unstated_intensity_is_never_guessed_in_silence(tmp_path, layout, name):
    path = write(tmp_path, layout(), name)
    with pytest.raises(georail.InputError, match=r"does not state which intensity.*# imt='PGA'"):
        annual(path)
    with pytest.warns(georail.InputWarning, match="taken as PGA"):
        annual(path, at="rock")


@pytest.mark.parametrize("layout", [nshmp, web_tool])
def test_a_frame_states_its_intensity_in_a_column(tmp_path, layout):
    frame = pd.read_csv(write(tmp_path, layout()))
    with pytest.raises(georail.InputError, match=r"frame\.assign\(imt='PGA'\)"):
        annual(frame)
    assert hazard(frame.assign(imt="SA(0.3)")).intensities == {"sa03_g"}


def test_a_level_that_is_not_a_number_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(georail.InputWarning, match="left out the column n/a"):
        annual(write(tmp_path, nshmp(["n/a", *LEVELS[1:]])))


def test_velocity_is_in_its_own_units(tmp_path):
    text = web_tool(100 * LEVELS)
    with pytest.raises(georail.InputError, match="in g, but cm/s is needed"):
        hazard(write(tmp_path, text, "pgv.csv"))
    curves = hazard(write(tmp_path, text.replace("(g)", "(cm/s)"), "pgv.csv")).curves
    np.testing.assert_allclose(curves["pgv_cms"].levels[0], 100 * LEVELS)


def test_tables_that_differ_in_their_component_state_none(tmp_path):
    both = hazard(write(tmp_path, periods()), write(tmp_path, nshmp(), "SA1P0/curves.csv"))
    assert both.horizontal_component is None
    assert any("no hazard curve is converted" in note for note in both.messages.notes)


def test_the_kind_is_named_and_either_quote_is_read(tmp_path):
    path = write(tmp_path, openquake('kind="quantile-0.85", investigation_time=1.0, imt="PGA"'))
    assert annual(path).summary["shaking"] == "hazard in curves.csv (quantile-0.85)"


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (openquake("kind='std', investigation_time=1.0, imt='PGA'"), "a.csv", "standard deviation of hazard curves"),
        (openquake("investigation_time=1.0, imt='PGA'"), "hazard_curve-std-PGA.csv", "standard deviation"),
        (nshmp(), "SA0P2/curves.csv", "holds SA0P2"),
        ("# investigation_time=50\n" + nshmp(), "pga.csv", "those of annual rates"),
        (nshmp(LEVELS[::-1]), "pga.csv", "row 3: this is not a hazard curve"),
        (nshmp(np.log(LEVELS)), "pga.csv", "Name each level once"),
        (nshmp([0.1, *LEVELS[1:-1], 0.1]), "pga.csv", "Name each level once"),
        (f"lon,lat,0.1,0.2\n{LON},{LAT},0.01,", "pga.csv", "row 2: this is not"),
        (web_tool(LEVELS[::-1]), "pga.csv", "must fall"),
        ("Ground Motion (g),annual_rate\n0.1,0.01\n0.2,0", "pga.csv", "two or more levels"),
        ("x,annual_rate\n0.1,0.01\n0.2,0.001", "a.csv", "no column ground_motion"),
        ("Ground Motion (g),y\n0.1,0.01\n0.2,0.001", "a.csv", "no column annual_rate"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_tables_are_refused(tmp_path, text, name, message):
    with pytest.raises(georail.InputError, match=message):
        annual(write(tmp_path, text, name))


def test_real_curves_of_nshmp_haz(data):
    """The second site has the annual rates 3.92061513e-3 at 0.05 g and 1.43642379e-3 at 0.1 g."""
    path = data / "other-formats" / "Set1-Case10.csv"
    with pytest.warns(georail.InputWarning, match="taken as PGA"):
        result = georail.assess_annual(stubs([(-122, 37.56)], soil_class="S1"), hazard_curves=path, hazard_at="rock")
    share = np.log(3.92061513e-3 / 0.002) / np.log(3.92061513e-3 / 1.43642379e-3)
    assert result.components["pga_g_500y"].item() == pytest.approx(0.05 * 2**share)
