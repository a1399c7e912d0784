"""The column names and values that people use, in English, Korean and Japanese, and in OpenStreetMap."""

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, ObjectArray
from georail.inventory.column_values import ColumnValues, quoted, word
from georail.messages import counted

# These often hold something else than the kind of structure.
VAGUE_KIND_ALIASES = ("type", "category", "class", "종류", "구분", "유형", "구조", "種別", "種類", "区分", "構造")

# Earlier aliases win.
ALIASES = {
    field: tuple(names.split())
    for field, names in {
        "kind": "kind structure_type structure_kind struct_type str_type structure component_type asset_type "
        "구조물종류 구조물구분 구조물유형 구조형식 구조물 시설물종류 시설물구분 시설종류 시설구분 "
        "構造物種別 構造種別 構造形式 構造物 " + " ".join(VAGUE_KIND_ALIASES),
        "bridge": "bridge is_bridge viaduct 교량 교량여부 橋梁 橋りょう 橋",
        "tunnel": "tunnel is_tunnel 터널 터널여부 トンネル 隧道",
        "embankment": "embankment is_embankment 성토 성토여부 盛土",
        "name": "name structure_name asset_name nam 이름 명칭 구조물명 시설명 시설물명 名称 名前 構造物名 施設名",
        "line": "line line_name linename line_nm route_name rail_line route "
        "노선명 선명 선로명 노선 路線名 線名 路線 線区 N02_003 line_id route_id",
        "ref": "ref line_ref line_no 노선번호 路線番号",
        "soil_class": "soil_class site_class ground_class soil_type soil "
        "지반분류 지반등급 지반종류 지반 地盤種別 地盤分類 地盤区分 地盤",
        "ground": "ground ground_stiffness stiffness 지반강성 地盤剛性",
        "height_m": "height_m embankment_height_m embankment_height emb_height fill_height height height_ft "
        "성토높이 성토고 높이 盛土高さ 盛土高 高さ",
        "depth_m": "depth_m tunnel_depth_m tunnel_depth cover_depth overburden depth depth_ft "
        "터널심도 토피고 토피 심도 깊이 土被り 土かぶり 深さ 深度",
        "vs30": "vs30 vs30_ms vs30_mps avs30",
        "model": "model fragility_model curve_id 취약도모델",
        "from_km": "from_km start_km km_from km_start begin_km from_chainage start_chainage chainage_from "
        "시점km 시점거리 시점키로정 起点キロ程 始点キロ程 開始キロ程",
        "to_km": "to_km end_km km_to km_end to_chainage end_chainage chainage_to "
        "종점km 종점거리 종점키로정 終点キロ程 終了キロ程",
    }.items()
}
SOIL_ALIASES = {
    "soil_class": (*ALIASES["soil_class"], "kds_class", "kds", "nehrp", "ec8", "class", "등급", "분류", "分類"),
    "vs30": ALIASES["vs30"],
    "bedrock_depth_m": (
        *("bedrock_depth_m", "bedrock_depth", "depth_to_bedrock", "bedrock_m", "rock_depth"),
        *("기반암깊이", "기반암심도", "基盤深度", "基盤深さ"),
        *("h_m", "h"),  # The code's symbol. Last, since surveyors call the elevation H too.
    ),
    "soil_vs": (
        *("soil_vs", "soil_vs_ms", "vs_soil", "mean_vs", "vs_mean", "vs_ms", "vs"),
        *("토층평균전단파속도", "평균전단파속도", "전단파속도", "平均S波速度", "S波速度", "せん断波速度"),
    ),
}
ID_COLUMNS = ("osm_id", "@id", "asset_id", "관리번호", "管理番号", "id", "objectid", "gid", "fid", "fid_input")
_OUT_OF_USE = ("abandoned", "disused", "razed", "dismantled", "demolished", "removed", "historic")
_NOT_YET = ("proposed", "planned", "construction")
_NOT_TRACK = (
    "platform platform_edge station halt turntable traverser roundhouse yard signal_box depot workshop "
    "engine_shed wash ventilation_shaft subway_entrance loading_ramp level_crossing crossing no"
)
_OSM_COLUMNS = frozenset({"osm_id", "@id", "osmid", "other_tags"})
# A layer with one of these holds more than railways, so a line there must say that it is one.
_GENERAL_COLUMNS = frozenset({"highway", "waterway", "other_tags"})


def words(text: str) -> frozenset[str]:
    """The blank-separated entries of a vocabulary."""
    return frozenset(map(word, text.split()))


KIND_WORDS = {
    name: kind
    for kind, names in {
        "bridge": "bridge bridges viaduct trestle overpass flyover elevated rail_bridge railway_bridge "
        "교량 철교 철도교 고가 고가교 다리 橋梁 橋りょう 橋 鉄橋 鉄道橋 高架 高架橋",
        "tunnel": "tunnel tunnels underground cut_and_cover box_tunnel bored_tunnel rail_tunnel railway_tunnel "
        "터널 지하 개착터널 개착식터널 トンネル 隧道 ずい道 地下 開削トンネル",
        "embankment": "embankment embankments fill earthwork earthworks "
        "성토 성토부 토공 흙쌓기 둑 盛土 盛り土 築堤 土工",
    }.items()
    for name in words(names)
}
# No curve describes these, so they are plain track, like a line with no kind at all.
CUTTING_WORDS = words("cutting cut 절토 절토부 땅깎기 切土 切取 掘割")
PLAIN_TRACK_WORDS = CUTTING_WORDS | words(
    "track plain plain_track at_grade grade surface ground open 평지 지상 일반 平地 地平 地上 素地"
)
GROUND_WORDS = {
    **dict.fromkeys(words("stiff hard firm rock 단단 단단함 단단한지반 견고 암반 硬質 硬い 岩盤"), "stiff"),
    **dict.fromkeys(words("soft loose weak 연약 연약함 연약지반 軟弱 軟質 軟弱地盤"), "soft"),
}

NO_WORDS = words("no n f false 0 아니오 아니요 무 없음 해당없음 x × 無 無し なし いいえ")
UNSURE_WORDS = words("unknown unsure maybe tbd ? 미상 불명 모름 不明")
YES_WORDS = words(
    "yes y t true 1 예 네 유 있음 o ○ 〇 有 有り あり はい "
    "cantilever movable covered aqueduct boardwalk low_water_crossing "
    "building_passage avalanche_protector culvert flooded left right both two_sided"
)


TRACK_WORDS = words(
    "rail railway light_rail subway metro narrow_gauge tram monorail funicular preserved miniature "
    "miniature_railway rack yes"
)
_REASONS = {
    **{status: f"{status} railway" for status in (*_OUT_OF_USE, *_NOT_YET)},
    "construction": "railway under construction",
    **dict.fromkeys(words(_NOT_TRACK), "platform or other railway feature that is not track"),
}
_ROADS = dict.fromkeys(
    words(
        "motorway motorway_link trunk trunk_link primary primary_link secondary secondary_link tertiary "
        "tertiary_link unclassified residential living_street pedestrian service busway track bridleway "
        "track_grade1 track_grade2 track_grade3 track_grade4 track_grade5 cycleway footway path steps"
    ),
    "road",
)


def reasons_to_skip(table: pd.DataFrame, file: str) -> tuple[ObjectArray, list[str]]:
    """Why each row is no working railway ("" if it is one), and warnings. Other layers than OSM's lose nothing."""
    tags = {column.strip().casefold(): ColumnValues(table[column], file) for column in table.columns}
    reasons = np.full(len(table), "", dtype=object)
    railway = _railway_tag(tags)
    if railway is None:
        return reasons, []
    untagged = railway.among({""})
    if _GENERAL_COLUMNS & tags.keys():
        reasons[untagged] = "not a railway"
    if "highway" in tags:
        reasons[untagged & _is_set(tags["highway"])] = "road"
    for status in (*_OUT_OF_USE, *_NOT_YET):
        if f"{status}:railway" in tags:
            reasons[untagged & _is_set(tags[f"{status}:railway"])] = _REASONS[status]
    for status in {"abandoned", "disused"} & tags.keys():
        reasons[~untagged & tags[status].among({"yes"})] = _REASONS[status]
    is_railway_tag = railway is tags.get("railway")  # `fclass` and `type` also class roads.
    stated = railway.meaning(_REASONS if is_railway_tag else _REASONS | _ROADS)
    reasons = np.where(stated != "", stated, reasons)
    return reasons, _doubts(railway, (reasons == "") & ~railway.among(TRACK_WORDS))


def is_status_column(column: str) -> bool:
    """Whether this is a column by which `reasons_to_skip` tells a working railway."""
    return column.strip().casefold() in {"railway", "fclass", "type"}


def _railway_tag(tags: dict[str, ColumnValues]) -> ColumnValues | None:
    is_osm = bool(_OSM_COLUMNS & tags.keys())
    for name in ("railway", "fclass", *(["type"] if is_osm else [])):
        if name in tags and tags[name].among({*TRACK_WORDS, *_REASONS, *(_ROADS if is_osm else ())}).any():
            return tags[name]
    if is_osm and (_GENERAL_COLUMNS & tags.keys()):  # An extract without a single railway.
        any_tag = next(iter(tags.values()))
        return tags.get(
            "railway", ColumnValues(pd.Series(None, index=any_tag.series.index, name="railway"), any_tag.file)
        )
    return None


def _is_set(cells: ColumnValues) -> BoolArray:
    return cells.test(lambda value: value and value not in NO_WORDS)


def _doubts(railway: ColumnValues, unclear: BoolArray) -> list[str]:
    if not unclear.any():
        return []
    values = quoted(text or "(empty)" for text in railway.text()[unclear])
    return [
        f"{railway.place} names no type of track on {counted(int(unclear.sum()), 'feature')}: {values}. "
        "They were kept as track; --where can leave them out."
    ]
