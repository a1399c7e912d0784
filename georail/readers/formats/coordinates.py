"""Which columns of a table hold the coordinates of its points."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from georail.readers.values import name_key

GEOMETRY_FIELDS = {
    "wkt": ("geometry", "geom", "the_geom", "wkt_geom", "geometry_wkt", "geom_wkt", "shape", "geo_shape", "공간정보"),
    "lon": ("longitude", "lng", "long", "stop_lon", "경도", "역경도", "経度", "x", "easting", "x좌표", "x座標"),
    "lat": ("latitude", "stop_lat", "위도", "역위도", "緯度", "y", "northing", "y좌표", "y座標"),
}
# The words for the two axes in the main languages, as parts of a name.
_DEGREES = (
    "longitude/latitude long/lat lon/lat lng/lat longitud/latitud longitudine/latitudine laenge/breite länge/breite "
    "längengrad/breitengrad laengengrad/breitengrad lengtegraad/breedtegraad boylam/enlem bujur/lintang "
    "долгота/широта 경도/위도 経度/緯度 经度/纬度 經度/緯度 東経/北緯"
)
_PLANE = (
    "x/y xcoord/ycoord coordx/coordy xcoordinate/ycoordinate xpos/ypos posx/posy easting/northing east/north "
    "ost/nord rechtswert/hochwert"
)
# Portals write "latitude, longitude" in one cell under these names.
_ONE_CELL = frozenset({"geopoint", "geopoint2d", "geopos", "cgeo", "location", "latlon", "latlng", "latlong"})
_WORD = re.compile(r"[A-ZÄÖÜ]?[a-zäöü]+|[A-ZÄÖÜ]+(?![a-zäöü])|\d+|[^\W\d_a-zA-Z]+")


def axis_pairs(columns: Iterable[str]) -> tuple[list[tuple[str, str]], bool]:
    """The best pairs of x and y whose names differ only in the word for the axis, and whether those say degrees."""
    names = {name_key(column): column for column in columns}
    for words in (_DEGREES, _PLANE):
        pairs = [(x, names[key]) for x in names.values() for key in _other_axis(x, words) if key in names]
        pairs = list(dict.fromkeys(pairs))
        in_wgs84 = [pair for pair in pairs if re.search("wgs|4326", name_key(pair[0]))]
        if pairs:
            return in_wgs84 or pairs, words is _DEGREES or bool(in_wgs84)
    return [], False


def one_cell_columns(columns: Iterable[str]) -> list[str]:
    """The columns whose name says that each cell may hold a latitude and then a longitude."""
    return [column for column in columns if name_key(column) in _ONE_CELL]


def _other_axis(column: str, pairs: str) -> Iterator[str]:
    words = [word.casefold() for word in _WORD.findall(unicodedata.normalize("NFKC", column))]
    for x, y in (pair.split("/") for pair in pairs.split()):
        if x in words:
            yield "".join(y if word == x else word for word in words)
        elif (len(x) > 5 or not x.isascii()) and x in name_key(column):  # Not set off, as in STOPLONGITUDE or 역경도.
            yield name_key(column).replace(x, y)
