"""DXF drawings. Each CAD layer is a layer, since a drawing also holds frames, grids and much else that is no track."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from georail.arrays import BoolArray
from georail.messages import InputError, counted
from georail.readers.files import read_bytes
from georail.readers.formats import EVERY_LAYER, Offer, RawLayer, Request
from georail.readers.formats.ogr import gdal_option, read_features, refuse_other_drivers
from georail.readers.text import decode_text

BINARY_SIGNATURE = b"AutoCAD Binary DXF"
# Under its own name, `Layer` would be taken for OpenStreetMap's level above the ground.
_COLUMNS = {"Layer": "cad_layer", "Linetype": "linetype", "EntityHandle": "handle", "Text": "text"}


def offers(path: Path, request: Request) -> list[Offer]:
    """The CAD layers of the model. The layer `EVERY_LAYER` takes them together."""
    drawing = _read(path, request)
    names = drawing.attributes["cad_layer"].fillna("0").to_numpy(dtype=object)
    layers = {name: names == name for name in dict.fromkeys(names)}
    if (request.layer or "").lower() == EVERY_LAYER and request.layer not in layers:
        layers = {EVERY_LAYER: np.full(len(names), True)}
    return [Offer(name, None, partial(_rows, drawing, rows), (path,)) for name, rows in layers.items()]


def _read(path: Path, request: Request) -> RawLayer:
    file, content, codec = request.input_file(path.name), read_bytes(path), None
    if not content.startswith(BINARY_SIGNATURE):
        text, codec = decode_text(content, file)  # Drawings often declare another code page than they use.
        has_header = re.search(r"SECTION\s+2\s+HEADER", text)  # Without one, GDAL ignores the encoding that it is told.
        content = (text if has_header else f"0\nSECTION\n2\nHEADER\n0\nENDSEC\n{text}").encode()
    if b"EOF" not in content[-1000:]:
        raise InputError(f"{file.name} is incomplete: it does not end in EOF. Copy or export it again.")
    copy = request.new_folder() / "layer.dxf"
    copy.write_bytes(content)
    refuse_other_drivers(copy, file.name)
    with gdal_option("DXF_ENCODING", "UTF-8"), gdal_option("OGR_ARC_STEPSIZE", "0.5"):
        drawing = read_features(str(copy), file.name, encoding="UTF-8")
    is_on_paper = drawing.attributes["PaperSpace"].fillna(False).to_numpy(dtype=bool)
    if is_on_paper.any():
        file.messages.warn(f"{file.name}: left out {counted(int(is_on_paper.sum()), 'object')} of its paper layouts.")
    drawing.attributes = drawing.attributes.filter(list(_COLUMNS)).rename(columns=_COLUMNS)
    drawing.why_no_crs, drawing.encoding = "a DXF drawing does not store one", codec
    drawing.messages.include(file.messages)
    return _rows(drawing, ~is_on_paper)


def _rows(drawing: RawLayer, rows: BoolArray) -> RawLayer:
    return replace(drawing, attributes=drawing.attributes[rows], geometries=drawing.geometries[rows])
