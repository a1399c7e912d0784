"""OpenStreetMap files, and the tags that GDAL packs into one column."""

import html
import json
import re
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray
from georail.columns import FIELDS
from georail.geodesy import LONLAT
from georail.messages import InputError
from georail.readers.files import InputFile, read_bytes
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.downloads import overpass_fault
from georail.readers.formats.ogr import gdal_option, gdal_path, read_features, refuse_other_drivers
from georail.readers.xml import parse_xml

PACKED_TAGS = "other_tags"
_LAYERS = {"lines": "line", "points": "point", "multipolygons": "polygon", "multilinestrings": "line"}
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"', re.DOTALL)
# A country's railways use hundreds of keys. These always get a column, and so do the commonest others.
_ALWAYS = re.compile(
    r"(\w+:)?railway|bridge|tunnel|embankment|cutting|covered|layer|location|service|usage|ref|line|height|depth"
    r"|area|public_transport|station|abandoned|disused|proposed|construction|name:(en|ko|ja)"
    r"|(bridge|tunnel):name|" + "|".join(FIELDS)
)
_COMMONEST = 40
_PLACED_NODE = re.compile(rb"<nd\s[^>]*\blat=")
_REMARK = re.compile(rb"<remark>(.*?)</remark>", re.DOTALL)
STATION_TAGS = ("station", "halt", "tram_stop")


def offers(file: Path, request: Request) -> list[Offer]:
    """The layers that GDAL makes of an .osm or .osm.pbf file. Track is in `lines`."""
    return [
        Offer(layer, frozenset([shape]), partial(_read, file, layer, request), (file,), layer == "lines")
        for layer, shape in _LAYERS.items()
    ]


def expand_tags(attributes: pd.DataFrame) -> pd.DataFrame:
    """Columns for the packed tags of railway features. Rare tags, and those of roads, stay packed."""
    if PACKED_TAGS not in attributes or attributes[PACKED_TAGS].dtype.kind != "O":
        return attributes
    packed = attributes[PACKED_TAGS].to_numpy(dtype=object, copy=True)
    rows = np.flatnonzero(_is_railway(attributes) & pd.notna(packed))
    tags = {row: found for row in rows if (found := _unpacked(packed[row]))}
    counts = Counter(key for found in tags.values() for key in found if key not in attributes)
    common = {key for key, _ in counts.most_common(_COMMONEST)}
    columns = {key: np.full(len(packed), None) for key in counts if key in common or _ALWAYS.fullmatch(key)}
    for row, found in tags.items():
        for key in found.keys() & columns.keys():
            columns[key][row] = found.pop(key)
        packed[row] = _packed(found)
    expanded = pd.DataFrame(columns | {PACKED_TAGS: packed}, index=attributes.index)
    return pd.concat([attributes.drop(columns=PACKED_TAGS), expanded], axis=1)


def tag_table(ids: list[str | None] | list[str], tags: list[dict[str, str]]) -> pd.DataFrame:
    """The columns that GDAL makes of elements with these tags."""
    own = {key: [found.pop(key, None) for found in tags] for key in ("name", "highway", "railway")}
    return pd.DataFrame({"osm_id": ids, **own, PACKED_TAGS: [*map(_packed, tags)]})


def _read(file: Path, layer: str, request: Request) -> RawLayer:
    head = read_bytes(file, 1_000_000)
    is_xml = not head.startswith(b"\0")
    if is_xml:
        refuse_other_drivers(file, file.name)
    has_placed_ways = is_xml and bool(_PLACED_NODE.search(head))

    def read(layer: str, **options: str) -> RawLayer:
        if layer == "lines" and has_placed_ways:
            return _read_placed_ways(file, request.input_file(file.name))
        # The fast index needs ids in rising order, which files from editors and from Overpass lack.
        options |= {} if file.suffix.lower() == ".pbf" else {"USE_CUSTOM_INDEXING": "NO"}
        with gdal_option("CPL_TMPDIR", str(request.scratch)):
            return read_features(gdal_path(file, request.scratch), file.name, layer=layer, **options)

    features = read(layer)
    if layer == "points" and request.geometry == "place":
        is_tagged = " OR ".join(f"""{PACKED_TAGS} LIKE '%"railway"=>"{tag}"%'""" for tag in STATION_TAGS)
        ways, areas = read("lines", where="railway IS NOT NULL"), read("multipolygons", where=is_tagged)
        _add_rows(features, ways, ways.attributes["railway"].isin(STATION_TAGS).to_numpy())
        _add_rows(features, areas, np.full(len(areas.geometries), True))
    if is_xml and (remark := _remark(file)):
        if not len(features.geometries):
            raise InputError(overpass_fault(file.name, remark))
        features.messages.warn(overpass_fault(file.name, remark))
    return features


def _add_rows(points: RawLayer, others: RawLayer, rows: BoolArray) -> None:
    """Add stations that are mapped as outlines, with the columns of points."""
    if rows.any():
        added = others.attributes[rows]
        if "railway" in added:
            tags = zip(added["railway"], added[PACKED_TAGS], strict=True)
            added = added.assign(**{PACKED_TAGS: [_packed({"railway": one} | _unpacked(rest)) for one, rest in tags]})
        points.attributes = pd.concat([points.attributes, added.filter(points.attributes.columns)], ignore_index=True)
        points.geometries = np.append(points.geometries, others.geometries[rows])


def _remark(file: Path) -> str | None:
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - 4096, 0))
        found = _REMARK.search(stream.read())
    return html.unescape(found[1].decode(errors="replace")) if found else None


def _read_placed_ways(path: Path, file: InputFile) -> RawLayer:
    """Overpass's "out geom" puts coordinates inside the ways, where GDAL does not look."""
    root, _ = parse_xml(path, file)
    ways = root.findall("way")
    try:
        points = [[(float(nd.attrib["lon"]), float(nd.attrib["lat"])) for nd in way.iter("nd")] for way in ways]
    except (KeyError, ValueError) as error:
        raise InputError(f'{file.name} has nodes with no coordinates. Query again with a plain "out geom".') from error
    tags = [{tag.get("k", ""): tag.get("v", "") for tag in way.iter("tag")} for way in ways]
    lines = np.array([shapely.LineString(way) if len(way) > 1 else None for way in points], dtype=object)
    return RawLayer(tag_table([way.get("id") for way in ways], tags), lines, LONLAT, file.messages)


def _is_railway(attributes: pd.DataFrame) -> np.ndarray:
    """Rows with any railway tag, or every row of a layer that has none."""
    found = attributes[PACKED_TAGS].astype("string").str.contains('railway"', regex=False, na=False)
    if "railway" in attributes:
        found |= attributes["railway"].notna()
    return np.asarray(found.to_numpy(dtype=bool) | (not found.any()))


def _unpacked(packed: object) -> dict[str, str]:
    if isinstance(packed, str) and not packed.startswith("{"):
        return {_unescaped(key): _unescaped(value) for key, value in _PAIR.findall(packed)}
    try:
        tags = json.loads(packed) if isinstance(packed, str) else packed
    except ValueError:
        return {}
    return {str(key): str(value) for key, value in tags.items()} if isinstance(tags, dict) else {}


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def _packed(tags: dict[str, str]) -> str | None:
    return ",".join(f"{_quoted(key)}=>{_quoted(value)}" for key, value in tags.items()) or None


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
