"""Cases from the table that OpenQuake's hazardlib gave for the ground-motion models."""

from pathlib import Path

import pandas as pd

_TABLE = pd.read_csv(Path(__file__).parents[1] / "validation" / "ground_motion_models.csv")
_MODELS = {"boore2014": "BooreEtAl2014", "akkar2014": "AkkarEtAlRjb2014", "zhao2006": "ZhaoEtAl2006Asc"}
_CASES = _TABLE.set_index(["model", "imt", "magnitude", "rake", "rjb_km", "vs30"])


def predicted(gmm, imt="PGA", *, magnitude=5.8, distance_km=10, vs30=760):
    """Median, tau, phi and sigma on a strike-slip fault. Magnitude 5.8 is 12 km deep, and 6.7 is 18 km deep."""
    return _CASES.loc[_MODELS[gmm], imt, magnitude, 0, distance_km, vs30]
