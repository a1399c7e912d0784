"""The public surface of georail as plain data, and the small runs whose files each release stores."""

import inspect

import pandas as pd
import typer.main

import georail
from georail.cli.app import _build


def calls():
    """Each public call and method, with its parameters as "name", "*name" (by keyword only) or "name=default"."""
    found = {}
    for name in georail.__all__:
        public = getattr(georail, name)
        if inspect.isfunction(public) or name in ("Scenario", "Rupture", "ShakeMap"):
            found[name] = _parameters(public)
    curves = georail.fit_curves(_counts(), intensity="pga_g")
    for result in (georail.demo(), curves, georail.describe_curves()):
        for name in (name for name in dir(result) if not name.startswith("_")):
            member = getattr(type(result), name, None)
            found[f"{type(result).__name__}.{name}"] = _parameters(member) if inspect.isfunction(member) else []
    return found


def commands():
    """Each command's arguments and options. One that repeats ends in "...", and a flag in "!"."""
    found = {}
    for name, command in typer.main.get_command(_build()).commands.items():
        found[name] = [
            parameter.opts[0] + "..." * bool(parameter.multiple) + "!" * bool(getattr(parameter, "is_flag", False))
            for parameter in command.params
        ]
    return found


def run_commands(cli, layers, folder):
    """Write one run of each command that gives a GeoPackage, in subfolders named after the commands.

    The scenario is in the folder itself.
    """
    lines = (layers / "demo_lines.geojson", "--segment-length", 0, "--column", "soil_class=")
    quake = ("--lon", 129.37, "--lat", 36.11, "--magnitude", 6.4)
    network = ("--stations", layers / "demo_stations.geojson", "--retrofit", 2, "--samples", 20)
    arguments = {
        "inventory": lines,
        "annual": (*lines, "--zone", "I"),
        "simulate": (*lines, *quake, *network, "--days", 10),
        "compare": (folder / "simulate", folder / "simulate"),
    }
    for command, given in arguments.items():
        assert cli(command, *given, "--out", folder / command, "--no-map", "--quiet").status == 0
    assert cli("scenario", *lines, *quake, "--out", folder, "--no-map", "--quiet").status == 0


def _counts():
    return pd.DataFrame({"damage_state": "slight", "im": [0.1, 0.2, 0.4], "trials": 20, "failures": [1, 8, 18]})


def _parameters(call):
    texts = []
    for name, parameter in inspect.signature(call).parameters.items():
        default = parameter.default
        if callable(default) and default is not parameter.empty:
            default = default.__name__
        elif isinstance(default, float) and default.is_integer():
            default = int(default)
        star = "*" if parameter.kind is parameter.KEYWORD_ONLY else ""
        texts.append(star + name + ("" if default is parameter.empty else f"={default!r}"))
    return texts
