"""The typical earthquakes of a run, as files in ShakeMap's format that `simulate` reads."""

from typing import Any

from georail.risk.summaries import AnnualSummary, RunSummary, TypicalEarthquake


def rupture_name(earthquake: TypicalEarthquake) -> str:
    return f"results_rupture_{earthquake.return_period_yr}y.json"


def rupture_files(summary: RunSummary) -> dict[str, dict[str, Any]]:
    """The content of each file, by its name."""
    typical = summary.typical_earthquakes if isinstance(summary, AnnualSummary) else None
    return {rupture_name(one): _rupture(one) for one in typical or () if one.fault}


def _rupture(earthquake: TypicalEarthquake) -> dict[str, Any]:
    metadata = {"reference": earthquake.source, "mag": earthquake.magnitude, "rake": earthquake.rake_deg}
    metadata |= {"lon": earthquake.lon, "lat": earthquake.lat, "depth": earthquake.depth_km}
    geometry = {"type": "MultiPolygon", "coordinates": [[ring] for ring in earthquake.fault or ()]}
    feature = {"type": "Feature", "properties": {}, "geometry": geometry}
    return {"type": "FeatureCollection", "metadata": metadata, "features": [feature]}
