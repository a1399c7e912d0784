"""The three models against values computed with OpenQuake's hazardlib 3.26.2."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from georail.columns import intensity_named
from georail.hazard.gmm import MODELS
from georail.hazard.gmm.base import Context

TABLE = pd.read_csv(Path(__file__).with_name("ground_motion_models.csv"))
NAMES = {"BooreEtAl2014": "boore2014", "AkkarEtAlRjb2014": "akkar2014", "ZhaoEtAl2006Asc": "zhao2006"}


@pytest.mark.parametrize("name", NAMES)
def test_medians_and_deviations(name):
    table = TABLE.query("model == @name")
    assert len(table) > 500
    for (imt, magnitude, rake, depth_km), rows in table.groupby(["imt", "magnitude", "rake", "depth_km"]):
        sites = (rows[column].to_numpy(float) for column in ("rjb_km", "rrup_km", "vs30"))
        median, tau, phi = MODELS[NAMES[name]].predict(intensity_named(imt), Context(magnitude, rake, depth_km, *sites))
        computed = np.column_stack([median, tau, phi, np.hypot(tau, phi)])
        np.testing.assert_allclose(computed, rows[["median", "tau", "phi", "sigma"]], rtol=1e-3)
