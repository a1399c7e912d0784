"""The models against values computed with OpenQuake's hazardlib 3.26.2.

It has the 2020 report of Parker et al. Where the paper of 2022 revised that, the medians are the paper's.
"""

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
        median, tau, phi = MODELS[NAMES[name]]["crust"].predict(
            intensity_named(imt), Context(magnitude, rake, depth_km, *sites)
        )
        computed = np.column_stack([median, tau, phi, np.hypot(tau, phi)])
        np.testing.assert_allclose(computed, rows[["median", "tau", "phi", "sigma"]], rtol=1e-3)


OTHERS = pd.read_csv(Path(__file__).with_name("ground_motion_models_subduction_stable.csv"))
FORMS = {
    "ZhaoEtAl2006SInter": ("zhao2006", "interface"),
    "ZhaoEtAl2006SSlab": ("zhao2006", "slab"),
    "ParkerEtAl2022SInter": ("parker2022", "interface"),
    "ParkerEtAl2022SSlab": ("parker2022", "slab"),
    "AtkinsonBoore2006Modified2011": ("atkinson2011", "stable"),
}


@pytest.mark.parametrize("label", OTHERS["model"].unique())
def test_subduction_and_stable_continents(label):
    form, _, region = label.partition(":")
    name, setting = FORMS[form]
    for (imt, magnitude, depth_km), rows in OTHERS.query("model == @label").groupby(["imt", "magnitude", "depth_km"]):
        sites = (rows[column].to_numpy(float) for column in ("rjb_km", "rrup_km", "vs30"))
        context = Context(magnitude, None, depth_km, *sites, region or None)
        median, tau, phi = MODELS[name][setting].predict(intensity_named(imt), context)
        computed = pd.DataFrame({"median": median, "tau": tau, "phi": phi, "sigma": np.hypot(tau, phi)})
        published = rows[computed.columns].dropna(axis=1, how="all")  # Atkinson and Boore give only the total.
        np.testing.assert_allclose(computed[published.columns], published, rtol=1e-3)
