"""What an earthquake does to a railway network: what closes, for how long, and what to strengthen first."""

import importlib
from typing import TYPE_CHECKING, Any

from georail.messages import InputError, InputWarning
from georail.version import __version__

if TYPE_CHECKING:
    from georail.api.annual import assess_annual
    from georail.api.curves import CurveListing, CurveResult, analyze_tunnel, describe_curves, fit_curves
    from georail.api.demo import demo
    from georail.api.inventory import read_components
    from georail.api.network import describe_network
    from georail.api.railway import assess, compare
    from georail.api.result import Result, read_result
    from georail.api.simulate import simulate
    from georail.hazard.earthquakes import Rupture, Scenario
    from georail.hazard.shakemap import ShakeMap

__all__ = [
    "CurveListing",
    "CurveResult",
    "InputError",
    "InputWarning",
    "Result",
    "Rupture",
    "Scenario",
    "ShakeMap",
    "__version__",
    "analyze_tunnel",
    "assess",
    "assess_annual",
    "compare",
    "demo",
    "describe_curves",
    "describe_network",
    "fit_curves",
    "read_components",
    "read_result",
    "simulate",
]

# Loaded on first use, so that `georail --help` does not wait for geopandas.
_HOMES = {
    "CurveListing": "api.curves",
    "CurveResult": "api.curves",
    "Result": "api.result",
    "Rupture": "hazard.earthquakes",
    "Scenario": "hazard.earthquakes",
    "ShakeMap": "hazard.shakemap",
    "analyze_tunnel": "api.curves",
    "assess": "api.railway",
    "assess_annual": "api.annual",
    "compare": "api.railway",
    "demo": "api.demo",
    "describe_curves": "api.curves",
    "describe_network": "api.network",
    "fit_curves": "api.curves",
    "read_components": "api.inventory",
    "read_result": "api.result",
    "simulate": "api.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'georail' has no attribute {name!r}")
    return getattr(importlib.import_module(f"georail.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
