"""Every input field and result column, once: its label, unit, short name, meaning, colors and sums.

Aliases and styles in QGIS, names in shapefiles, map views, popups, tables and the sums by line are derived from here.
"""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto

UNNAMED_LINE = "(unnamed)"
NETWORK_SHARE = "network_share"  # Only components of a layer with shared track have it.
SPLIT_NOTE = "start=cut (new vertex)"  # In `filled`: the first vertex was made by splitting, so no line joins there.
# A `location` that georail wrote: the text before its kilometers, those, and the text after.
LOCATION = re.compile(r"(.*, (?:km )?)(-?\d+\.\d)((?: km from .*)?)", re.DOTALL)
KINDS = ("bridge", "tunnel", "embankment")
SOIL_CLASSES = ("S1", "S2", "S3", "S4", "S5")
LIQUEFACTION_CLASSES = ("none", "very low", "low", "moderate", "high", "very high")
LANDSLIDE_CLASSES = ("none", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
NOT_MAPPED = "not mapped"
CAUSES = ("shaking", "liquefaction", "landslide", "fault offset")
LITTLE_LOSS = "negligible loss"
# A sum from shaking alone, the same from all causes, and the least of that which has a share worth showing.
GROUND_SHARES = (
    ("mean_loss_shaking_pct", "mean_loss_pct", 1e-3),
    ("annual_shaking_days", "annual_downtime_days", 1e-6),
)
DISPLACEMENT = "pgd_m"  # The intensity of the curves for ground failure.
DAMAGE_STATES = ("slight", "moderate", "extensive", "complete")
RETURN_PERIODS_YR = (50, 100, 200, 500, 1000, 2400, 4800)
ACTIONS = ("normal", "slow", "stop")
DAYS_ASKED = (7, 30)  # Beside day 1, results give the probability of being cut on these days.
SIDES = ("a", "b", "change")  # The endings of a comparison's columns.
CALM_COLOR = "#8fc1e3"  # For the class that needs no attention.


class Role(Enum):
    """What a column is for. All but the last two are columns of `components`."""

    ID = auto()
    FIELD = auto()  # Read from the user's layer.
    RECORD = auto()  # What georail records about each component when it reads it.
    GROUND = auto()  # Inputs for ground failure. Components have them only where the user gave them.
    SITE = auto()  # Distances and site terms.
    INTENSITY = auto()
    PROBABILITY = auto()  # Of a damage state.
    RESULT = auto()  # Mapped, listed in tables, and compared between runs.
    FAILURE = auto()  # Of the ground, in one earthquake.
    NETWORK = auto()  # Results that depend on the network.
    PLACE = auto()  # Where on the network. Other runs leave a user's column of such a name as it is.
    DETAIL = auto()  # Written to the GeoPackage only.
    SUM = auto()  # Of a line or an input feature, and listed in the table of lines.
    OTHER = auto()  # Of another layer or table.


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    unit: str = ""  # Empty for text, counts and probabilities.
    short_name: str = ""  # For a shapefile, if the name has over ten characters.
    meaning: str = ""  # A column of `components` that has one is a view of the map.
    breaks: tuple[
        float, ...
    ] = ()  # Fixed class limits, so that two runs read alike and a small value never looks severe.
    colors: tuple[tuple[str, str], ...] = ()  # Of each category.
    is_text: bool = False
    mean_of: str = ""  # In `lines` and `features`, it is the mean by length of that column of `components`.
    maximum_of: str = ""
    is_by_period: bool = False  # Whether `annual` has it for each return period.
    role: Role = Role.OTHER

    @property
    def title(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


_LOSS_BREAKS = (0.1, 0.5, 2.0, 5.0, 10.0, 20.0)
_ANNUAL_BREAKS = (0.002, 0.01, 0.02, 0.05, 0.1, 0.5)
_PGA_BREAKS = (0.05, 0.1, 0.2, 0.3, 0.5)
_PROBABILITY_BREAKS = (0.01, 0.05, 0.1, 0.25, 0.5)
_DAY_BREAKS = (0.1, 0.5, 2.0, 7.0, 14.0, 30.0)
_WHOLE_DAY_BREAKS = (1.0, 3.0, 7.0, 14.0, 30.0, 60.0)
_SEVERITY_COLORS = ("#fbe08a", "#f6c445", "#f2982a", "#e0701f", "#c9412b", "#b02545", "#8e1552", "#6b0f5a", "#3d0a4f")
_UNMAPPED = (NOT_MAPPED, "#b4b4b4")
_GROUND_SHARE = "The share of the components' loss that ground failure adds to that of shaking."
_SHARE_BREAKS = (1.0, 10.0, 25.0, 50.0, 75.0)
_CUT = "The probability that no train can pass through a section on that day."
_TIME_CUT = "The number of days, within {period}, on which no train can pass through a section."
_MEDIAN = "The median shaking at each component."

_TABLE = {
    Role.ID: [
        Column("component_id", "Component", short_name="comp_id"),
        Column("source_row", "Input row, from 0"),
    ],
    Role.FIELD: [
        Column(
            "kind",
            "Kind",
            is_text=True,
            meaning="Plain track counts as a low embankment.",
            colors=tuple(zip(KINDS, ("#d55e00", "#1b3a6b", CALM_COLOR), strict=True)),
        ),
        Column("name", "Name", is_text=True),
        Column("line", "Line", is_text=True),
        Column(
            "soil_class",
            "Soil class",
            is_text=True,
            meaning="KDS 17 10 00: S1 rock; S2 shallow, stiff; S3 shallow, soft; S4 deep, stiff; S5 deep, soft.",
            colors=tuple(zip(SOIL_CLASSES, ("#1b3a6b", CALM_COLOR, "#f6c445", "#e0701f", "#8e1552"), strict=True)),
        ),
        Column("ground", "Ground", is_text=True),
        Column("height_m", "Height", "m"),
        Column("depth_m", "Depth", "m"),
        Column("vs30", "Vs30", "m/s"),
        Column("model", "Fragility curve", is_text=True),
    ],
    Role.RECORD: [
        Column("length_m", "Length", "m"),
        Column("assumed", "Assumed", is_text=True),
        Column("filled", "Filled in by georail", is_text=True),
    ],
    Role.GROUND: [
        Column(
            "liquefaction",
            "Liquefaction susceptibility",
            short_name="liquefacti",
            is_text=True,
            meaning="Hazus's classes. Track that is not mapped may liquefy too.",
            colors=(_UNMAPPED, *zip(LIQUEFACTION_CLASSES, (CALM_COLOR, *_SEVERITY_COLORS[::2]), strict=True)),
        ),
        Column("liquefaction_share", "Share of area liquefied", short_name="liq_share"),
        Column("liquefaction_pgd_m", "Displacement if liquefied", "m", "liq_pgd_m"),
        Column("water_table_m", "Water table", "m", "water_m"),
        Column(
            "landslide",
            "Landslide susceptibility",
            is_text=True,
            meaning="Hazus's categories, of which X is the weakest. Track that is not mapped may slide too.",
            colors=(_UNMAPPED, *zip(LANDSLIDE_CLASSES, (CALM_COLOR, "#fdf0bd", *_SEVERITY_COLORS), strict=True)),
        ),
        Column("critical_acceleration_g", "Critical acceleration", "g", "crit_acc_g"),
        Column("landslide_share", "Share of area in landslides", short_name="ls_share"),
        Column("landslide_pgd_m", "Displacement in a landslide", "m", "ls_pgd_m"),
    ],
    Role.SITE: [
        Column("epicentral_km", "Epicentral distance", "km", "epi_km"),
        Column("hypocentral_km", "Hypocentral distance", "km", "hypo_km"),
        Column("rjb_km", "Joyner-Boore distance", "km"),
        Column("rrup_km", "Rupture distance", "km"),
        Column("vs30_used_ms", "Vs30 used", "m/s", "vs30_used"),
        Column("sigma_ln_pga", "Standard deviation of ln(PGA)", short_name="sigma_pga"),
        Column("fa", "Site factor Fa"),
    ],
    Role.INTENSITY: [
        Column("pga_g", "PGA", "g", meaning=_MEDIAN, breaks=_PGA_BREAKS, is_by_period=True),
        Column("pga_rock_g", "PGA on rock", "g", meaning=_MEDIAN),
        Column("pgv_cms", "PGV", "cm/s", meaning=_MEDIAN),
        Column("sa03_g", "SA at 0.3 s", "g", meaning=_MEDIAN),
        Column("sa10_g", "SA at 1.0 s", "g", meaning=_MEDIAN),
        Column("sa30_g", "SA at 3.0 s", "g", meaning=_MEDIAN),
    ],
    Role.PROBABILITY: [
        Column("p_none", "Probability of no damage"),
        Column("p_slight", "Probability of slight damage"),
        Column("p_moderate", "Probability of moderate damage"),
        Column("p_extensive", "Probability of extensive damage", short_name="p_extens"),
        Column("p_complete", "Probability of complete damage"),
    ],
    Role.RESULT: [
        Column(
            "loss_pct",
            "Component loss",
            "%",
            meaning="The share of {period} for which a component itself is expected to be closed.",
            breaks=_LOSS_BREAKS,
            is_by_period=True,
        ),
        Column(
            "loss_shaking_pct",
            "Loss from shaking alone",
            "%",
            "loss_shake",
            meaning="The component loss if the ground did not fail.",
            breaks=_LOSS_BREAKS,
        ),
        Column(
            "damage_pct",
            "Damage ratio",
            "%",
            meaning="The expected cost of repair, as a share of the cost of replacement.",
            breaks=(0.5, 2.0, 5.0, 10.0, 20.0, 40.0),
        ),
        Column(
            "recovery_days",
            "Repair time",
            "days",
            "recov_days",
            meaning="The time to repair, averaged over all damage states, including no damage.",
            breaks=(0.1, 1.0, 3.0, 7.0, 14.0, 30.0),
        ),
        Column(
            "annual_downtime_days",
            "Annual downtime",
            "days",
            "ann_days",
            meaning="The days for which a component is closed in an average year, over earthquakes of every size.",
            breaks=_ANNUAL_BREAKS,
            mean_of="annual_downtime_days",
        ),
        Column(
            "annual_shaking_days",
            "Annual downtime from shaking alone",
            "days",
            "ann_shake",
            meaning="The annual downtime if the ground did not fail.",
            breaks=_ANNUAL_BREAKS,
            mean_of="annual_shaking_days",
        ),
        Column(
            "annual_damage_pct",
            "Annual damage ratio",
            "%",
            "ann_dmg",
            meaning="The cost of repair in an average year, as a share of the cost of replacement.",
            breaks=_ANNUAL_BREAKS,
            mean_of="annual_damage_pct",
        ),
    ],
    Role.FAILURE: [
        Column(
            "governing_cause",
            "Governing cause",
            short_name="gov_cause",
            is_text=True,
            meaning="The cause that would close a component longest alone. A cause that is not mapped is left out.",
            colors=tuple(
                zip(
                    (NOT_MAPPED, LITTLE_LOSS, *CAUSES),
                    (_UNMAPPED[1], CALM_COLOR, "#f6c445", "#1b3a6b", "#d55e00", "#8e1552"),
                    strict=True,
                )
            ),
        ),
        Column("ground_mapped_pct", "Ground mapped", "%", "mapped_pct"),
        *(
            Column(
                f"p_{cause}",
                f"Probability of {cause}",
                short_name=short_name,
                meaning="The probability that the ground fails at one spot of the track.",
                breaks=(0.005, 0.02, 0.05, 0.1, 0.2),
            )
            for cause, short_name in (("liquefaction", "p_liq"), ("landslide", "p_slide"))
        ),
        Column(
            DISPLACEMENT,
            "Ground displacement",
            "m",
            meaning="How far the ground moves if it fails, at the median shaking.",
            breaks=(0.01, 0.1, 0.3, 0.6, 1.5),
        ),
        Column("fault_offset_m", "Fault offset", "m", "fault_m"),
    ],
    Role.NETWORK: [
        Column(
            "p_closed",
            "Probability closed on day 1",
            meaning="The probability that a component itself is closed on day 1.",
            breaks=_PROBABILITY_BREAKS,
        ),
        Column(
            "days_closed_p50",
            "Median time closed",
            "days",
            "closed_p50",
            meaning="By the field model, for one point of the track. A section is closed as long as its worst point.",
            breaks=_DAY_BREAKS,
        ),
        Column(
            "cut_off_pct",
            "Criticality",
            "%",
            "cutoff_pct",
            meaning="The share of the network's service that is lost while this structure alone is closed.",
            breaks=_LOSS_BREAKS,
        ),
        Column("retrofit_rank", "Retrofit rank", short_name="retro_rank"),
    ],
    Role.PLACE: [
        Column("section_id", "Section"),
        Column("location", "Location", is_text=True),
    ],
    Role.DETAIL: [
        Column("annual_damage_rate", "Rate of damage", "per year", "ann_dmg_rt"),
        Column("structure_id", "Structure", short_name="struct_id"),
        Column("piece", "Piece"),
        Column(NETWORK_SHARE, "Share counted in the network", short_name="net_share"),
        Column("not_assessed", "Not assessed because", short_name="not_assess", is_text=True),
        Column("changed", "Inputs that differ", is_text=True),
    ],
    Role.SUM: [
        Column("p_cut", "Probability cut on day 1", meaning=_CUT, breaks=_PROBABILITY_BREAKS),
        *(
            Column(f"p_cut_{day}d", f"Probability cut on day {day}", meaning=_CUT, breaks=_PROBABILITY_BREAKS)
            for day in DAYS_ASKED
        ),
        Column("days_cut", "Mean time cut", "days", meaning=_TIME_CUT, breaks=_DAY_BREAKS),
        Column("days_cut_p50", "Median time cut", "days", "days_p50", meaning=_TIME_CUT, breaks=_WHOLE_DAY_BREAKS),
        Column(
            "days_cut_p90",
            "90th percentile of time cut",
            "days",
            "days_p90",
            meaning=_TIME_CUT,
            breaks=_WHOLE_DAY_BREAKS,
        ),
        Column(
            "annual_days_cut",
            "Annual time cut",
            "days",
            "ann_cut",
            meaning="The days in an average year on which no train can pass through a section.",
            breaks=(0.002, 0.01, 0.03, 0.1, 0.3, 1.0),
        ),
        Column(
            "annual_cut_rate",
            "Times cut",
            "per year",
            "cut_rate",
            meaning="How often an earthquake cuts a section for one day or more. 0.01 is once in 100 years.",
            breaks=(0.0005, 0.001, 0.002, 0.005, 0.01, 0.02),
        ),
        Column("mean_loss_pct", "Mean component loss", "%", "mean_loss", mean_of="loss_pct"),
        Column("max_loss_pct", "Maximum component loss", "%", "max_loss", maximum_of="loss_pct"),
        Column("mean_loss_shaking_pct", "Mean loss from shaking alone", "%", "mean_shake", mean_of="loss_shaking_pct"),
        Column(
            "ground_share_pct",
            "Ground failure's share",
            "%",
            "ground_pct",
            meaning=_GROUND_SHARE,
            breaks=_SHARE_BREAKS,
        ),
        Column("mean_damage_pct", "Mean damage ratio", "%", "mean_dmg", mean_of="damage_pct"),
        Column("max_recovery_days", "Longest repair", "days", "max_recov", maximum_of="recovery_days"),
        Column(
            "max_annual_downtime_days", "Maximum annual downtime", "days", "max_ann", maximum_of="annual_downtime_days"
        ),
    ],
    Role.OTHER: [
        Column("length_km", "Length", "km"),
        Column("assessed_pct", "Length assessed", "%", "assess_pct"),
        Column("worst_component", "Worst component", short_name="worst_comp"),
        Column("return_period_yr", "Return period", "years", "period_yr"),
        Column("annual_rate", "Rate of exceedance", "per year", "ann_rate"),
        Column("from_station", "From station", short_name="from_stn"),
        Column("to_station", "To station"),
        Column("other_lines", "Other lines on this track", short_name="other_line"),
        Column("max_pga_g", "Strongest PGA", "g", breaks=_PGA_BREAKS),
        Column(
            "action",
            "Action",
            is_text=True,
            meaning="What each section's strongest median shaking calls for. The operator's own rules govern.",
            colors=tuple(zip(ACTIONS, (CALM_COLOR, "#f2982a", "#8e1552"), strict=True)),
        ),
        Column("merged_rows", "Input rows merged", short_name="merged"),
        Column("station_id", "Station id"),
        Column("track_distance_m", "Distance to the track", "m", "track_m"),
        Column("gap_m", "Gap", "m"),
        Column("other_source_row", "Input row on the other side", short_name="other_row"),
        Column("other_piece", "Piece across the gap", short_name="other_pc"),
        Column("reason", "Reason"),
        Column("connects_pieces", "Connects separate pieces", short_name="connects"),
        Column("days_cut_p05", "5th percentile of time cut", "days", "days_p05"),
        Column("days_cut_p95", "95th percentile of time cut", "days", "days_p95"),
        Column("ratio_to_model", "Recorded ÷ model", short_name="ratio"),
        Column("rank", "Rank"),
        Column("cost", "Cost"),
        Column("avoided_loss_pct", "Service loss avoided", "%", "avoid_pct"),
        Column("avoided_pct_per_cost", "Service loss avoided per unit of cost", "%", "avoid_cost"),
        Column("service_loss_pct", "Service loss", "%", "serv_loss"),
        Column("label", "Label"),
        Column("annual_days_cut_se", "Standard error of time cut", "days", "ann_cut_se"),
        Column("annual_cut_rate_se", "Standard error of times cut", "per year", "cut_rt_se"),
        Column("annual_service_days", "Service lost a year", "days", "serv_year"),
        Column("annual_service_days_se", "Standard error of service lost a year", "days", "serv_yr_se"),
        Column("service_days", "Service lost in one earthquake", "days", "serv_days"),
        Column("service_days_se", "Standard error of service lost", "days", "serv_se"),
        Column("avoided_days", "Service saved a year", "days", "avoid_days"),
        Column("avoided_days_se", "Standard error of service saved", "days", "avoid_se"),
        Column("avoided_days_per_cost", "Service saved a year per unit of cost", "days", "days_cost"),
        Column("source_id", "Source"),
        Column("from_magnitude", "From magnitude", short_name="from_mag"),
        Column("to_magnitude", "To magnitude", short_name="to_mag"),
        Column("earthquake_rate", "Earthquakes", "per year", "quake_rate"),
        Column("share_pct", "Share of the service lost", "%"),
        Column("share_pct_se", "Standard error of share", "%", "share_se"),
    ],
}

COLUMNS = {
    column.name: replace(column, role=role, short_name=column.short_name or column.name)
    for role, columns in _TABLE.items()
    for column in columns
}


def names_of(*roles: Role) -> tuple[str, ...]:
    """The columns that have these roles, role by role."""
    return tuple(column.name for role in roles for column in _TABLE[role])


FIELDS = names_of(Role.FIELD)
TEXT_FIELDS = tuple(name for name in FIELDS if COLUMNS[name].is_text)
COMPONENT_COLUMNS = names_of(Role.ID, Role.FIELD, Role.RECORD)  # What `read_components` gives.
PROBABILITY_COLUMNS = names_of(Role.PROBABILITY)
INTENSITIES = {name: COLUMNS[name].title for name in names_of(Role.INTENSITY)}

_ADDED_BY_RUNS = names_of(
    Role.SITE, Role.INTENSITY, Role.PROBABILITY, Role.RESULT, Role.FAILURE, Role.NETWORK, Role.DETAIL
)
_COMPARABLE = {"component_id", "service_loss_pct", "annual_service_days", *names_of(Role.RESULT, Role.SUM)}
_COMPARED = {"a": ("in run A", "_a"), "b": ("in run B", "_b"), "change": ("change, B − A", "_d")}
_ENDING = re.compile(r"(\w+)_(\d+y|a|b|change)")


def split_ending(name: str) -> tuple[str, str]:
    """A name's base and its ending: a return period such as "500y", one of `SIDES`, or "" for none."""
    match = _ENDING.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def describe(name: str) -> Column | None:
    """A column of georail's, also at a return period or in a comparison; None for a column of the user's own."""
    if name in COLUMNS:
        return COLUMNS[name]
    base_name, ending = split_ending(name)
    if (base := COLUMNS.get(base_name)) is None:
        return None
    if ending not in SIDES:
        short_name = f"{base.short_name.split('_')[0]}_{ending}"[:10]
        return replace(base, name=name, label=f"{base.label} at {ending[:-1]} years", short_name=short_name)
    if base_name not in _COMPARABLE:
        return None
    phrase, short_ending = _COMPARED[ending]
    unit = "points" if (ending, base.unit) == ("change", "%") else base.unit
    short_name = base.short_name[:8].rstrip("_") + short_ending
    return replace(base, name=name, label=f"{base.label} {phrase}", unit=unit, short_name=short_name)


def sums_of(name: str) -> list[Column]:
    """The columns that sum up a column of `components`: its mean by length and its maximum, if it has them."""
    means = [column for column in COLUMNS.values() if column.mean_of == name]
    return means + [column for column in COLUMNS.values() if column.maximum_of == name]


def line_column(name: str) -> str:
    """The column of `lines` that stands for a result of `components`, with any ending that it has."""
    base, ending = split_ending(name)
    sum_name = sums_of(base)[0].name
    return f"{sum_name}_{ending}" if ending else sum_name


def is_result_column(name: str, *, shortened: bool = False) -> bool:
    """Whether some run adds a column of this name to `components`. `shortened` also takes a shapefile's names."""
    base, ending = split_ending(name)
    if base in _ADDED_BY_RUNS or (base == "component_id" and ending in ("a", "b")):
        return True
    return shortened and name in _short_result_names(ending if ending.endswith("y") else "500y")


def _short_result_names(period: str) -> set[str]:
    compared = [f"{name}_{side}" for name in ("component_id", *names_of(Role.RESULT)) for side in SIDES]
    by_period = [f"{column.name}_{period}" for column in COLUMNS.values() if column.is_by_period]
    return {column.short_name for column in map(describe, [*_ADDED_BY_RUNS, *compared, *by_period]) if column}


def intensity_named(text: str) -> str:
    """georail's name for an intensity written as OpenQuake does, such as SA(1.0); other text comes back as it is."""
    written = text.strip().upper()
    if period := re.fullmatch(r"SA\((\d(?:\.\d)?)\)", written):
        name = f"sa{round(10 * float(period[1])):02}_g"
    else:
        name = {"PGA": "pga_g", "PGV": "pgv_cms"}.get(written, "")
    return name if name in INTENSITIES else text.strip()
