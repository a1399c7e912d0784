"""How well records predict a station that is left out, beside the model alone, on every earthquake that has records.

Its one argument, which may be left out, is a value of --correlation.
"""

import json
import sys
import warnings

import numpy as np
import pandas as pd
import shapely
from measure import data_folder
from scipy.stats import norm

import georail
from georail.hazard.shaking import Soil

HALF_BAND = norm.ppf(0.95)


def scores(quake: georail.Rupture, lonlat: np.ndarray, correlation: str) -> pd.DataFrame:
    """By record: the error in ln(PGA) and the stated standard deviation, of the model and of the other records."""
    stub = shapely.linestrings([[lonlat, lonlat + 1e-6]])
    shaking = quake.shake(quake.measure(stub), Soil(np.array([3]), np.array([np.nan])), ["pga_g"], correlation)
    given, records = shaking.conditioning["pga_g"], shaking.records.query("reason.isna()")
    # Leaving out each record in turn has a closed form (Rasmussen and Williams 2006, Equation 5.12).
    precision = np.diag(given.precision)
    table = {
        "model": np.log(records["ratio_to_model"]),
        "model_sigma": np.hypot(given.on_event, given.on_field),
        "records": given.weights / precision,
        "records_sigma": precision**-0.5,
    }
    return pd.DataFrame(table)[records["pga_g"].notna()]


def row(name: str, table: pd.DataFrame) -> str:
    errors = [f"{np.sqrt((table[one] ** 2).mean()):.2f}" for one in ("model", "records")]
    covered = [
        f"{100 * (table[one].abs() < HALF_BAND * table[f'{one}_sigma']).mean():.0f}" for one in ("model", "records")
    ]
    return f"| {' | '.join([name, f'{len(table):,}', *errors, *covered])} |"


def main(correlation: str = "jb2009") -> None:
    print("| Earthquake | Stations | Error, model | Error, with records | In the band, model, % | With records, % |")
    tables = []
    for path in sorted((data_folder() / "closures").glob("*/records.csv")):
        event = json.loads(path.with_name("event.json").read_text(encoding="utf-8"))
        quake = georail.Rupture(
            path.with_name("rupture.json"), rake_deg=event["rake"], setting=event["setting"], records=path
        )
        tables.append(scores(quake, np.array([event["lon"], event["lat"]]), correlation))
        print(row(f"{event['name']} {event['date'][:4]}", tables[-1]))
    print(row("All", pd.concat(tables)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", georail.InputWarning)
    main(*sys.argv[1:])
