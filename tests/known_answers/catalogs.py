"""Catalogs whose curves have closed forms."""

import tomli_w


def state(median, beta=0.5, *, cost_ratio=1.0, mean_days=1000.0, sd_days=1.0):
    """One damage state. Unless told otherwise, its repair outlasts any period."""
    return {"median": median, "beta": beta, "cost_ratio": cost_ratio, "mean_days": mean_days, "sd_days": sd_days}


def write_catalog(folder, intensity="pga_g", **models):
    """Each model is its states by name, or its one state."""
    curves = {
        name: {"source": "Made for tests", "intensity": intensity, **({"complete": one} if "median" in one else one)}
        for name, one in models.items()
    }
    path = folder / "catalog.toml"
    path.write_text(tomli_w.dumps({"format": 1, "title": "Closed forms", "models": curves}), encoding="utf-8")
    return path
