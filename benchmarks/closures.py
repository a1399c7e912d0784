"""Fit the field model to past closures, and score it and the structures' curves against them.

    python benchmarks/closures.py [HISTORY] [--out DIR]

HISTORY is a folder as docs/closures.md describes it; without it, `closures` in GEORAIL_TEST_DATA. Each earthquake
is run through `georail.simulate`, with a field model that was fitted to the other earthquakes alone, its reach too.
DIR gets the model fitted to all of them (field_model.toml), the result of every section (sections.csv), and a picture
(closures.png). It takes about 15 minutes.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from closure_fit import FORMS, fit_correlation, fit_form, fit_model, groups_of, model_of
from closure_history import Event, read_history
from matplotlib.figure import Figure
from measure import data_folder

import georail
from georail.fragility.field import FieldModel

DAYS, SAMPLES = 100, 4000
REACHES_KM = (25, 50, 100, 200, 400)
MODELS = {"field": "Field model, each earthquake left out", "structures": "Structures' curves"}


def write_model(model: FieldModel, path: Path) -> Path:
    path.write_text(tomli_w.dumps(model.model_dump(exclude_none=True)), encoding="utf-8")
    return path


def predictions(event: Event, others: list[Event], scratch: Path) -> pd.DataFrame:
    """One row for each section and model. Only the form that this earthquake takes is fitted."""
    form = next(form for form in FORMS if groups_of([event], form[0]) and groups_of(others, form[0]))
    fitted = fit_form(others, *form, fit_correlation(others))
    left_out = write_model(model_of(others, [fitted]), scratch / "left_out.toml")
    tables = []
    for closures in MODELS:
        options = {"closures": closures, "field_model": left_out, "samples": SAMPLES, "days": DAYS}
        lines = georail.simulate(event.sections, event.quake, **options).lines
        table = lines.filter(regex="^line$|^length_km|cut").assign(seen_days=lines["line"].map(event.seen_days))
        tables.append(table.assign(earthquake=event.name, model=closures, reach_km=fitted.reach_km))
    return pd.concat(tables).dropna(subset="p_cut")


def scores(table: pd.DataFrame) -> dict[str, str]:
    seen, median = table["seen_days"].clip(upper=DAYS), table["days_cut_p50"]
    whole_days = np.clip(np.ceil(table["seen_days"]) - 1, 0, DAYS)  # As georail counts them.
    band = (table[f"days_cut_p{percent}"].clip(lower=2) for percent in ("05", "95"))

    def within_3(days: pd.Series) -> str:
        return f"{100 * ((median + 1) / (days + 1)).between(1 / 3 - 1e-9, 3 + 1e-9).mean():.0f} %"

    return {
        "Brier score, closed on day 7": f"{((table['p_cut_7d'] - (seen > 7)) ** 2).mean():.3f}",
        "Median within a factor of 3, on days + 1": within_3(seen),
        "The same, on whole days seen": within_3(whole_days),
        "In the 5 to 95 % band": f"{100 * seen.clip(lower=2).between(*band).mean():.1f} %",
        f"Closed on day 1 ({(seen > 1).sum()} seen)": f"{table['p_cut'].sum():.0f}",
        f"Closed on day 7 ({(seen > 7).sum()} seen)": f"{table['p_cut_7d'].sum():.0f}",
        f"Closed on day 30 ({(seen > 30).sum()} seen)": f"{table['p_cut_30d'].sum():.0f}",
    }


def by_earthquake(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(seen=table["seen_days"].clip(upper=DAYS), is_closed=table["seen_days"] > 7)
    field, structures = (table[table["model"] == name].groupby("earthquake", sort=False) for name in MODELS)
    columns = {"Sections": field.size(), "Closed on day 7: seen": field["is_closed"].sum()}
    columns |= {"Field": field["p_cut_7d"].sum(), "Curves": structures["p_cut_7d"].sum()}
    columns |= {"Mean days: seen": field["seen"].mean()}
    return pd.DataFrame(columns | {"Field ": field["days_cut"].mean(), "Curves ": structures["days_cut"].mean()}).round(
        1
    )


def draw(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(9, 4.7), layout="constrained")
    ticks, ends = np.array([0, 1, 3, 7, 30, DAYS]), np.array([0.8, 130])
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), MODELS.items(), strict=True):
        rows = table[table["model"] == name]
        seen = rows["seen_days"].clip(upper=DAYS) + 1
        axes.fill_between(ends, ends / 3, ends * 3, color="#eeeeee", label="Within a factor of 3")
        axes.plot(ends, ends, color="#555555", linewidth=0.8)
        axes.scatter(
            rows["days_cut_p50"] + 1, seen, s=18, color="#1b3a6b", alpha=0.55, linewidth=0, label="One section"
        )
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, title=title, xlabel="Days closed, predicted median")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks + 1, [*map(str, ticks[:-1]), f"{DAYS}+"])
            axis.set_ticks([], minor=True)
    figure.axes[0].set_ylabel("Days closed, seen")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


def print_table(table: pd.DataFrame) -> None:
    for row in [["", *table.columns], *table.astype(str).itertuples()]:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def by_reach(events: list[Event], scratch: Path) -> pd.DataFrame:
    """The service loss of real networks, with all other numbers fitted again at each reach."""
    fits = [fit_correlation(events, reach_km) for reach_km in REACHES_KM]
    forms = [fit_form(events, *next(one for one in FORMS if groups_of(events, one[0])), fit) for fit in fits]
    closures = {event.folder.name: event for event in events}
    networks = {
        "Osaka's metro, Kobe 1995": ("2018-osaka/osaka-metro-osm.geojson", "1995-kobe"),
        "JR East, Tohoku 2011": ("2011-tohoku/jr-east-conventional.geojson", "2011-tohoku"),
    }
    table = pd.DataFrame({"Log-likelihood": {f"{fit.reach_km:g} km": round(fit.log_likelihood, 1) for fit in fits}})
    for label, (lines, name) in networks.items():
        if name in closures and (path := closures[name].folder.parent / lines).is_file():
            components = georail.read_components(path)
            files = (write_model(model_of(events, [form]), scratch / "reach.toml") for form in forms)
            runs = (
                georail.simulate(components, closures[name].quake, field_model=file, samples=SAMPLES) for file in files
            )
            losses = (run.summary["network"]["service_loss_pct"] for run in runs)
            table[label] = [f"{loss['mean']:.1f} ({loss['p50']:.1f}, {loss['p90']:.1f})" for loss in losses]
    return table


def main(history: Path, out: Path, scratch: Path) -> None:
    events = read_history(history)
    out.mkdir(parents=True, exist_ok=True)
    write_model(fit_model(events, fit_correlation(events)), out / "field_model.toml")
    print("Service loss in %: mean (median, 90th percentile)")
    print_table(by_reach(events, scratch))
    table = pd.concat([predictions(event, [one for one in events if one is not event], scratch) for event in events])
    table.to_csv(out / "sections.csv", index=False, encoding="utf-8")
    print(f"With one earthquake left out, the reach is {table['reach_km'].min():g} to {table['reach_km'].max():g} km.")
    print_table(pd.DataFrame({title: scores(table[table["model"] == name]) for name, title in MODELS.items()}))
    print_table(by_earthquake(table))
    draw(table, out / "closures.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("history", type=Path, nargs="?")
    parser.add_argument("--out", type=Path, default=Path("closure-fit"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", georail.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        main(arguments.history or data_folder() / "closures", arguments.out, Path(folder))
