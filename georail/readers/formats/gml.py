"""GML, in which each type of feature is a layer.

GDAL downloads the schema that a document names, can follow its links, and writes an index beside it. So it gets a copy
that holds nothing but the features of one layer, with no link left in them.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from georail.messages import InputError, counted, listed
from georail.readers.files import InputFile
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.downloads import check_count
from georail.readers.formats.ogr import gdal_option, read_features, refuse_other_drivers
from georail.readers.formats.tabular import with_whole_numbers
from georail.readers.xml import parse_xml

_SHAPES = {
    **dict.fromkeys(("Point", "MultiPoint"), "point"),
    **dict.fromkeys(
        ("LineString", "Curve", "CompositeCurve", "OrientableCurve", "MultiLineString", "MultiCurve"), "line"
    ),
    **dict.fromkeys(("Polygon", "Surface", "CompositeSurface", "MultiPolygon", "MultiSurface"), "polygon"),
}
_CONTAINER = re.compile(r"\w*[mM]embers?|FeatureCollection|additionalObjects|SimpleFeatureCollection")
_EPSG = re.compile(r"epsg.*?(\d+)$", re.IGNORECASE)
# Japan's national data name their systems in words, and write the latitude first.
_JAPANESE = {"jgd2000": 4612, "jgd2011": 6668, "jgd2024": 6668}
_LATITUDE_FIRST = re.compile(r"(jgd\d+)(?:\.bl| */ *\(b, *l\))$")
_KEPT_ATTRIBUTES = {"srsName", "srsDimension", "dimension", "orientation", "decimal", "cs", "ts", "uom", "fid", "id"}
_MOST_LINKED_GROWTH = 20  # A copy is at most this many times as large as its original.


def offers(path: Path, request: Request) -> list[Offer]:
    """A layer for each type of feature that has geometry."""
    file = request.input_file(path.name)
    root, codec = parse_xml(path, file)
    features = list(_features(root))
    has_more = "next" in root.attrib or root.find("truncatedResponse") is not None
    check_count(file.name, len(features), root.get("numberMatched"), has_more, file.messages)
    _resolve_links(root, file)
    layers: dict[str, list[Element]] = {}
    for feature in features:
        layers.setdefault(feature.tag, []).append(feature)
    envelope = root.find("boundedBy/*")
    inherited = {} if envelope is None else envelope.attrib
    return [
        Offer(name, holds, partial(_read, members, inherited, file, codec, request), (path,))
        for name, members in layers.items()
        if (holds := frozenset(_SHAPES[shape.tag] for member in members for shape in _geometries(member)))
    ]


def _features(root: Element) -> Iterator[Element]:
    pending = list(reversed(root))
    while pending:
        element = pending.pop()
        if _CONTAINER.fullmatch(element.tag):
            pending += reversed(element)
        elif len(element) and element.tag not in ("boundedBy", *_SHAPES):
            yield element


def _geometries(feature: Element) -> Iterator[Element]:
    pending = list(feature)
    while pending:
        element = pending.pop()
        if element.tag in _SHAPES:
            yield element
        else:
            pending += element


def _resolve_links(root: Element, file: InputFile) -> None:
    """Put a geometry of this document in place of each link to it. Any other link becomes text."""
    links = []
    for element in root.iter():
        attributes = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        element.attrib = {key: value for key, value in attributes.items() if key in _KEPT_ATTRIBUTES}
        if "href" in attributes and not len(element) and not (element.text or "").strip():
            links.append((element, attributes["href"]))
    shapes = {f"#{element.get('id')}": element for element in root.iter() if element.tag in _SHAPES}
    in_geometry = {part for shape in _geometries(root) for part in shape.iter()} if links else set()
    for element, target in links:
        if target in shapes:
            element.append(shapes[target])
        elif element in in_geometry:
            raise InputError(
                f"{file.name} has a geometry that links to {target[:100]}, and georail follows no links out of a "
                "file. Open it in QGIS, and save it as a GeoPackage."
            )
        else:
            element.text = target
    if any(target in shapes for _, target in links):
        _require_bounded(root, file)


def _require_bounded(root: Element, file: InputFile) -> None:
    """Links can form a circle, or repeat one geometry without end."""

    def size(element: Element) -> int:
        if element not in sizes:
            sizes[element] = 50 + len(element.text or "") + sum(map(size, element))
        return sizes[element]

    sizes: dict[Element, int] = {}
    try:
        is_bounded = size(root) <= _MOST_LINKED_GROWTH * sum(50 + len(element.text or "") for element in sizes)
    except RecursionError:
        is_bounded = False
    if not is_bounded:
        raise InputError(f"{file.name} has geometries that link to each other too often. Export it without links.")


def _read(
    features: list[Element], inherited: dict[str, str], file: InputFile, codec: str, request: Request
) -> RawLayer:
    if several := sum(_keep_one_geometry(feature, request.geometry) for feature in features):
        file.messages.warn(f"{file.name}: of several geometries in {counted(several, 'feature')}, the first was read.")
    crs = _with_plain_systems(features, inherited, file.name)
    members = "".join(f"<gml:featureMember>{tostring(one, encoding='unicode')}</gml:featureMember>" for one in features)
    text = f'<gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml">{members}</gml:FeatureCollection>'
    copy = request.new_folder() / "layer.gml"
    copy.write_text(text, encoding="utf-8")
    refuse_other_drivers(copy, file.name)
    with gdal_option("GML_FIELDTYPES", "ALWAYS_STRING"), gdal_option("GML_SKIP_RESOLVE_ELEMS", "ALL"):
        layer = read_features(str(copy), file.name, DOWNLOAD_SCHEMA="NO", WRITE_GFS="NO")
    if lost := len(features) - len(layer.geometries):
        raise InputError(f"{file.name}: {counted(lost, 'feature')} could not be read. Export the layer again.")
    layer.attributes = with_whole_numbers(layer.attributes.dropna(axis="columns", how="all"))
    layer.crs, layer.why_no_crs, layer.encoding = crs, "its srsName is missing or unknown", codec
    layer.messages.include(file.messages)
    return layer


def _keep_one_geometry(feature: Element, wanted: str) -> bool:
    """GDAL reads the last, which may be the point of a label. Returns whether one like the kept one was removed."""
    shapes = list(_geometries(feature))[::-1]
    if len(shapes) < 2:
        return False
    kept = next((shape for shape in shapes if _SHAPES[shape.tag] == wanted.replace("place", "point")), shapes[0])
    for parent in list(feature.iter()):
        if parent.tag not in _SHAPES:
            parent[:] = [child for child in parent if child is kept or child not in shapes]
    return sum(_SHAPES[shape.tag] == _SHAPES[kept.tag] for shape in shapes) > 1


def _with_plain_systems(features: list[Element], inherited: dict[str, str], name: str) -> str | None:
    """Give each geometry a system that GDAL knows, and return it. The form of its name tells the order of the axes."""
    codes = set()
    for shape in (shape for feature in features for shape in _geometries(feature)):
        labels = [label for part in shape.iter() if (label := part.attrib.pop("srsName", None))]
        label = [*labels, inherited.get("srsName", "")][0].strip().lower()
        if "srsDimension" in inherited:
            shape.attrib.setdefault("srsDimension", inherited["srsDimension"])
        code, is_x_first = _system(label)
        if code:
            codes.add(f"EPSG:{code}")
            shape.set("srsName", f"EPSG:{code}" if is_x_first else f"urn:ogc:def:crs:EPSG::{code}")
    if len(codes) > 1:
        raise InputError(f"{name} mixes the coordinate systems {listed(sorted(codes))}. Export it again in one.")
    return next(iter(codes), None)


def _system(label: str) -> tuple[int | None, bool]:
    """The EPSG code, and whether x comes first whatever the system's own order is."""
    if label.endswith("crs84"):
        return 4326, True
    if japanese := _LATITUDE_FIRST.search(label):
        return _JAPANESE.get(japanese[1]), False
    # Of a compound system, the first part is the horizontal one.
    found = next(filter(None, map(_EPSG.search, re.split("[,&+]", label))), None)
    return int(found[1]) if found else None, label.startswith("epsg") or "epsg.xml#" in label
