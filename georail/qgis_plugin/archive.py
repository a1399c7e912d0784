"""The plugin as a zip that QGIS installs."""

import io
import os
import sys
import zipfile
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from georail.messages import InputError
from georail.options import OutputOptions
from georail.qgis_plugin.plugin.form import INSTALLATION_FILE, Form, Installation
from georail.version import __version__

PACKAGE = "georail_processing"  # Not "georail", which would hide the package in the Python of QGIS.

# The plugin removes the values that QGIS gives these. Those under which georail runs now, as in conda, are its own.
_OWN_VARIABLES = ("PYTHONPATH", "GDAL_DATA", "PROJ_DATA", "PROJ_LIB")

_METADATA = f"""\
[general]
name=georail
description=What an earthquake does to a railway network
about=Adds Inventory, Scenario, Simulate and Annual to the Processing Toolbox. They run the installed georail.
version={__version__}
author=georail
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
category=Analysis
tags=railway,earthquake,risk
icon=icon.svg
"""


def write_plugin(folder: Path, forms: Sequence[Form]) -> Path:
    """Write the zip, which knows the Python that runs now."""
    environment = {name: os.environ[name] for name in _OWN_VARIABLES if os.environ.get(name)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(files("georail.qgis_plugin.plugin").iterdir(), key=lambda file: file.name):
            if file.name.endswith((".py", ".svg")):
                archive.writestr(f"{PACKAGE}/{file.name}", file.read_bytes())
        archive.writestr(f"{PACKAGE}/metadata.txt", _METADATA)
        installation = Installation(__version__, sys.executable, environment, forms)
        archive.writestr(f"{PACKAGE}/{INSTALLATION_FILE}", installation.to_json())
    path = folder.expanduser() / f"{PACKAGE}.zip"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(
            f"Could not write {path} ({error.strerror}). Choose another folder with {OutputOptions.folder}."
        ) from error
    return path
