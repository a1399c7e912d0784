"""One small network, and the ways in which people save it."""

import csv
import json
import zipfile
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import openpyxl
import shapely

KOREAN = ["형산강교", "포항터널", "동해선 성토"]
JAPANESE = ["富士川橋梁", "新丹那トンネル", "東海道本線 盛土"]
WESTERN = ["Müngstener Brücke", "Tunnel du Fréjus", "Remblai d’Évry"]
# Seven decimals, which is what OpenStreetMap stores.
PATHS = [
    [(129.3012345, 36.0012345), (129.3050001, 36.0030002)],
    [(129.3050001, 36.0030002), (129.3100003, 36.0090004), (129.3120005, 36.0150006)],
    [(129.3120005, 36.0150006), (129.3200007, 36.0210008)],
]


def network(names=KOREAN):
    columns = {"name": names, "kind": ["bridge", "tunnel", "embankment"], "soil_class": ["S2", "S3", "S5"]}
    columns["height_m"] = [None, None, 5.5]
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(path) for path in PATHS], crs=4326)


def records(frame):
    return [feature["properties"] for feature in frame.iterfeatures(na="drop")]


def by_gdal(name, **options):
    def save(frame, folder):
        frame.to_file(folder / name, **options)
        return folder / name

    return save


def shapefile(frame, folder, *, encoding="utf-8", cpg="UTF-8", language=0):
    path = folder / "lines.shp"
    frame.to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if cpg is not None:
        path.with_suffix(".cpg").write_text(cpg, encoding="utf-8")
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    return path


def renamed_shapefile(change):
    def save(frame, folder):
        shapefile(frame, folder)
        for part in list(folder.glob("lines.*")):
            part.rename(part.with_suffix(change(part.suffix)))
        return folder / f"lines{change('.shp')}"

    return save


def zipped(save, name="lines.zip"):
    def pack(frame, folder):
        inner = folder / "철도 자료"
        inner.mkdir()
        save(frame, inner)
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(inner.rglob("*")):
                archive.write(file, file.relative_to(folder))
            archive.writestr("__MACOSX/._lines.shp", b"\0\5\26\7")
            archive.writestr("readme.txt", "Railway lines")
        return folder / name

    return pack


def geojson(frame, folder, *, encoding="utf-8", **members):
    document = json.loads(frame.to_json(drop_id=True)) | members
    (folder / "lines.geojson").write_text(json.dumps(document, ensure_ascii=False), encoding=encoding)
    return folder / "lines.geojson"


def table_rows(frame):
    table = frame.to_wkt(rounding_precision=-1).rename(columns={"geometry": "WKT"})
    return [list(table.columns), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def delimited(frame, folder, *, encoding="utf-8", separator=","):
    with (folder / "lines.csv").open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=separator).writerows(table_rows(frame))
    return folder / "lines.csv"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def excel(frame, folder):
    return workbook(folder / "lines.xlsx", Notes=[["Survey"]], Lines=[["Assets", 2024], [], *table_rows(frame)])


def placemark(values, line):
    data = "".join(
        f'<Data name="{key}"><value>{value}</value></Data>' for key, value in values.items() if key != "name"
    )
    points = " ".join(f"{x},{y},0" for x, y in line.coords)
    return (
        f"<Placemark><name>{escape(values['name'])}</name><ExtendedData>{data}</ExtendedData>"
        f"<LineString><coordinates>\n{points}\n</coordinates></LineString></Placemark>"
    )


def kml_document(body):
    start = '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{start}<Document>{body}</Document></kml>"


def kml(frame, folder, *, encoding="utf-8"):
    body = "".join(map(placemark, records(frame), frame.geometry))
    (folder / "doc.kml").write_text(kml_document(body), encoding=encoding)
    return folder / "doc.kml"


def osm_xml(frame, folder, *, style="nodes first"):
    ids = {point: -number for number, point in enumerate(dict.fromkeys(p for path in PATHS for p in path), 1)}
    place = {point: f'lon="{point[0]}" lat="{point[1]}"' for point in ids}
    nodes = "".join(f'<node id="{ids[point]}" {place[point]}/>' for point in ids)
    ways = ""
    for number, (values, line) in enumerate(zip(records(frame), frame.geometry, strict=True), 1):
        refs = "".join(f'<nd ref="{ids[p]}" {place[p] if style == "out geom" else ""}/>' for p in line.coords)
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in (values | {"railway": "rail"}).items())
        ways += f'<way id="{number}">{refs}{tags}</way>'
    body = {"nodes first": nodes + ways, "ways first": ways + nodes, "out geom": ways}[style]
    (folder / "lines.osm").write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{body}</osm>', encoding="utf-8")
    return folder / "lines.osm"


def overpass_json(frame, folder, *, style="out geom", **members):
    ids = {point: number for number, point in enumerate(dict.fromkeys(p for path in PATHS for p in path), 1)}
    place = {point: {"lon": point[0], "lat": point[1]} for point in ids}
    elements = []
    for number, (values, line) in enumerate(zip(records(frame), frame.geometry, strict=True), 1):
        way = {"type": "way", "id": number, "nodes": [ids[point] for point in line.coords]}
        tagged = way | {"tags": values | {"railway": "rail"}}
        elements += [tagged | {"geometry": [place[p] for p in line.coords]}] if style == "out geom" else [tagged, way]
    if style == "out skel":
        elements += [{"type": "node", "id": ids[point], **place[point]} for point in ids]
    (folder / "lines.json").write_text(json.dumps({"version": 0.6, "elements": elements, **members}), encoding="utf-8")
    return folder / "lines.json"


def topojson(frame, folder, **members):
    """Quantized to seven decimals, with each arc as steps from its start."""
    grids = [np.round((shapely.get_coordinates(line) - [129, 36]) * 1e7).astype(int) for line in frame.geometry]
    lines = [{"type": "LineString", "arcs": [arc], "properties": values} for arc, values in enumerate(records(frame))]
    topology = {
        "type": "Topology",
        "transform": {"scale": [1e-7, 1e-7], "translate": [129, 36]},
        "objects": {"lines": {"type": "GeometryCollection", "geometries": lines}},
        "arcs": [np.diff(grid, axis=0, prepend=0).tolist() for grid in grids],
    }
    (folder / "lines.json").write_text(json.dumps(topology | members), encoding="utf-8")
    return folder / "lines.json"


def geojson_cells(frame, folder):
    cells = frame.drop(columns="geometry").assign(**{"Geo Shape": shapely.to_geojson(frame.geometry.array)})
    cells.to_csv(folder / "lines.csv", sep=";", index=False)
    return folder / "lines.csv"


def geoparquet(frame, folder):
    frame.to_parquet(folder / "lines.parquet")
    return folder / "lines.parquet"


def _varint(number):
    return bytes([number & 127 | 128]) + _varint(number >> 7) if number > 127 else bytes([number])


def _signed(number):
    return _varint(number * 2 if number >= 0 else -number * 2 - 1)


def _field(number, payload):
    return _varint(number << 3 | 2) + _varint(len(payload)) + payload


def _block(kind, payload):
    blob = _field(1, payload)
    header = _field(1, kind) + b"\x18" + _varint(len(blob))
    return len(header).to_bytes(4, "big") + header + blob


def osm_pbf(frame, folder):
    """GDAL cannot write this format, so it is put together from OpenStreetMap's protocol buffer schema."""
    ids = {point: number for number, point in enumerate(dict.fromkeys(p for path in PATHS for p in path), 1)}
    nodes = b"".join(
        _field(1, b"\x08" + _signed(n) + b"\x40" + _signed(round(y * 1e7)) + b"\x48" + _signed(round(x * 1e7)))
        for (x, y), n in ids.items()
    )
    strings, ways = {"": 0}, b""
    for number, (values, line) in enumerate(zip(records(frame), frame.geometry, strict=True), 1):
        tags, refs = values | {"railway": "rail"}, [ids[point] for point in line.coords]
        keys, texts = (
            b"".join(_varint(strings.setdefault(str(item), len(strings))) for item in items)
            for items in (tags, tags.values())
        )
        steps = b"".join(_signed(ref - before) for ref, before in zip(refs, [0, *refs], strict=False))
        ways += _field(3, b"\x08" + _varint(number) + _field(2, keys) + _field(3, texts) + _field(8, steps))
    table = _field(1, b"".join(_field(1, text.encode()) for text in strings))
    header = _block(b"OSMHeader", _field(4, b"OsmSchema-V0.6"))
    (folder / "lines.osm.pbf").write_bytes(header + _block(b"OSMData", table + _field(2, nodes) + _field(2, ways)))
    return folder / "lines.osm.pbf"


FORMATS = {
    "GML 3.2, latitude first": by_gdal("lines.gml", FORMAT="GML3.2"),
    "MapInfo TAB": by_gdal("lines.tab", driver="MapInfo File", ENCODING="UTF-8", BOUNDS="129,36,130,37"),
    "zipped MapInfo MIF": zipped(by_gdal("lines.mif", driver="MapInfo File", ENCODING="UTF-8")),
    "GeoParquet": geoparquet,
    "TopoJSON": topojson,
    "Overpass JSON": overpass_json,
    "Overpass JSON, nodes apart": lambda frame, folder: overpass_json(frame, folder, style="out skel"),
    "CSV with GeoJSON": geojson_cells,
    "shapefile": shapefile,
    "upper-case shapefile": renamed_shapefile(str.upper),
    "mixed-case shapefile": renamed_shapefile(str.title),
    "zipped shapefile": zipped(shapefile),
    "zipped upper-case shapefile": zipped(renamed_shapefile(str.upper), "LINES.ZIP"),
    "GeoPackage": by_gdal("lines.gpkg"),
    "zipped GeoPackage": zipped(by_gdal("lines.gpkg")),
    "GeoJSON": geojson,
    "GeoJSON by GDAL": by_gdal("lines.json", driver="GeoJSON"),
    "GeoJSON sequence": by_gdal("lines.geojsonl", driver="GeoJSONSeq"),
    "GeoJSON sequence with separators": by_gdal("lines.geojsons", driver="GeoJSONSeq", RS="YES"),
    "FileGDB": by_gdal("lines.gdb", driver="OpenFileGDB"),
    "zipped FileGDB": zipped(by_gdal("lines.gdb", driver="OpenFileGDB"), "lines.gdb.zip"),
    "FlatGeobuf": by_gdal("lines.fgb", SPATIAL_INDEX="NO"),
    "KML": kml,
    "KML by GDAL": by_gdal("lines.kml", driver="KML"),
    "KMZ": zipped(kml, "lines.kmz"),
    "OSM": osm_xml,
    "OSM with ways first": lambda frame, folder: osm_xml(frame, folder, style="ways first"),
    "OSM with placed ways": lambda frame, folder: osm_xml(frame, folder, style="out geom"),
    "OSM PBF": osm_pbf,
    "CSV": delimited,
    "CSV with semicolons": lambda frame, folder: delimited(frame, folder, separator=";"),
    "CSV with tabs": lambda frame, folder: delimited(frame, folder, separator="\t"),
    "Excel": excel,
}
CODE_PAGES = {"cp949": KOREAN, "cp932": JAPANESE, "cp1252": WESTERN}
TEXT_ENCODINGS = CODE_PAGES | dict.fromkeys(["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"], KOREAN)
