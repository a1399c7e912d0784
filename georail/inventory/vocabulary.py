"""The column names and values that people use, in the main languages, in OpenStreetMap and in national layers."""

import re
from collections.abc import Iterable

from georail.inventory.column_values import word
from georail.readers.statuses import NO, YES

# These often hold something else than the kind of structure.
VAGUE_KIND_ALIASES = ("type", "category", "class", "종류", "구분", "유형", "구조", "種別", "種類", "区分", "構造")

# Earlier aliases win.
ALIASES = {
    field: tuple(names.split())
    for field, names in {
        "kind": "kind structure_type structure_kind struct_type str_type structure component_type asset_type "
        "structype vertical_position bauwerksart type_ouvrage "
        "구조물종류 구조물구분 구조물유형 구조형식 구조물 시설물종류 시설물구분 시설종류 시설구분 "
        "構造物種別 構造種別 構造形式 構造物 " + " ".join(VAGUE_KIND_ALIASES),
        "bridge": "bridge is_bridge viaduct 교량 교량여부 橋梁 橋りょう 橋 "
        "brücke bruecke pont puente ponte brug 桥梁 мост",
        "tunnel": "tunnel is_tunnel 터널 터널여부 トンネル 隧道 túnel tunel galleria тоннель",
        "embankment": "embankment is_embankment 성토 성토여부 盛土",
        "cutting": "cutting is_cutting 절토 절토여부 切土",
        "location": "location",
        "name": "name structure_name asset_name nam 이름 명칭 구조물명 시설명 시설물명 名称 名前 構造物名 施設名 "
        "names.primary names",
        "line": "line line_name linename line_nm route_name rail_line route "
        "노선명 선명 선로명 노선 路線名 線名 路線 線区 N02_003 line_id route_id "
        # Korea's base map, Japan's N05, SNCF Réseau, the North American and Canadian networks, DB, Chicago and GTFS.
        "rlway_nm N05_002 lib_ligne subdiv subdivision subdi1name streckenname strecke_kurzname lines route_long_name "
        "railway_name nom_ligne ligne linie nombre_linea nome_linea línea linea nome_linha linha 线路名称 路線名稱",
        "ref": "ref line_ref line_no 노선번호 路線番号 "
        "line_code code_ligne elr streckennummer strecke_nr route_short_name",
        "operator": "operator operator_name company N02_004 N05_003 rrowner1 operatoena agency_name agency owner "
        "운영기관 운영기관명 철도운영기관명 運営会社 事業者名 事業者 会社名 betreiber exploitant operador",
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
        "from_mi from_miles start_mi start_miles from_mp begin_mp beg_mp start_mp from_milepost begin_milepost "
        "시점km 시점거리 시점키로정 起点キロ程 始点キロ程 開始キロ程",
        "to_km": "to_km end_km km_to km_end to_chainage end_chainage chainage_to "
        "to_mi to_miles end_mi end_miles to_mp end_mp to_milepost end_milepost "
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
ID_COLUMNS = (
    "osm_id",
    "@id",
    "asset_id",
    "관리번호",
    "管理番号",
    "id",
    "objectid",
    "gid",
    "fid",
    "fid_input",
    "qgis_fid",
)
CHAINAGE_FIELDS = ("from_km", "to_km")
REGISTER_ROW = "register_row"


def register_row_columns(columns: Iterable[str]) -> list[str]:
    """The columns of components that number the rows of each register laid on them, also as a shapefile names them."""
    return [name for name in columns if re.fullmatch(rf"{REGISTER_ROW}\d*|register_[r2-9]", name)]


def words(text: str) -> frozenset[str]:
    """The blank-separated entries of a vocabulary."""
    return frozenset(map(word, text.split()))


KIND_WORDS = {
    name: kind
    for kind, names in {
        "bridge": "bridge bridges viaduct trestle overpass flyover elevated rail_bridge railway_bridge "
        "교량 철교 철도교 고가 고가교 다리 橋梁 橋りょう 橋 鉄橋 鉄道橋 高架 高架橋 "
        "aerial aerial_structure elevated_structure suspended_or_elevated brücke bruecke viadukt pont viaduc puente "
        "viaducto ponte viaduto viadotto brug 桥梁 桥 高架桥 мост "
        "on_bridge on_viaduct aufgeständert hochbahn aérien elevado эстакада",
        "tunnel": "tunnel tunnels underground cut_and_cover box_tunnel bored_tunnel rail_tunnel railway_tunnel "
        "터널 지하 개착터널 개착식터널 トンネル 隧道 ずい道 地下 開削トンネル "
        "cut_&_cover underwater souterrain túnel tunel subterráneo galleria тоннель "
        "below_ground subsurface subterranean in_tunnel deep_tube unterirdisch souterraine subterránea "
        "subterrâneo sotterraneo ondergronds подземный подземная",
        "embankment": "embankment embankments fill earthwork earthworks "
        "성토 성토부 토공 흙쌓기 둑 盛土 盛り土 築堤 土工 retained_fill damm remblai terraplén aterro rilevato 路堤",
    }.items()
    for name in words(names)
}
# No curve describes these, so they are plain track, like a line with no kind at all.
CUTTING_WORDS = words(
    "cutting cut open_cut retained_cut trench 절토 절토부 땅깎기 切土 切取 掘割 einschnitt déblai tranchée desmonte "
    "trincea 路堑"
)
PLAIN_TRACK_WORDS = CUTTING_WORDS | words(
    "track plain plain_track at_grade grade surface ground open 평지 지상 일반 平地 地平 地上 素地 "
    "ground_level on_ground on_ground_surface street_level street_running ebenerdig 地面 rail_railway"
)
# Places that say no more than that the track is in no tunnel.
OPEN_AIR_WORDS = words("above_ground overground outdoor outdoors open_air oberirdisch superficie наземный наземная")
# A type of railway, except among words for structures, where it is the tunnel beside "Elevated" and "At grade".
SUBWAY_WORDS = words("subway")
# Patterns for a name in lower case. Whole words and endings only: Cambridge and 板橋線 are no bridges.
STRUCTURE_IN_NAME = (
    r"\b(bridges?|viaducts?|flyover|overpass|underpass|overbridge|underbridge|trestle|culvert|setu|pul"
    r"|pont|ponte|puente|viaduc|viadu[ct]+o|viadotto|t[uú]nel|galleria|traforo|most|wiadukt|köprüsü|tüneli|jembatan"
    r"|terowongan|мост|тоннель|туннель|виадук|путепровод|эстакада)(?![^\W\d])"
    r"|(tunnels?|brücke|bruecke|viadukt|überführung|unterführung|brug"
    r"|교|교량|고가|터널|橋|橋梁|橋りょう|高架|トンネル|隧道|桥|पुल|सेतु|सुरंग)(?![^\W\d])"
)
LINE_IN_NAME = r"\b(line|ligne|l[ií]nea|linha|линия)\b|(linie|[선線线])\W*$"
GROUND_WORDS = {
    **dict.fromkeys(words("stiff hard firm rock 단단 단단함 단단한지반 견고 암반 硬質 硬い 岩盤"), "stiff"),
    **dict.fromkeys(words("soft loose weak 연약 연약함 연약지반 軟弱 軟質 軟弱地盤"), "soft"),
}

NO_WORDS = words(NO)
UNSURE_WORDS = words("unknown unsure maybe tbd ? 미상 불명 모름 不明")
YES_WORDS = words(YES) | words(
    "cantilever movable covered aqueduct boardwalk low_water_crossing "
    "building_passage avalanche_protector culvert flooded left right both two_sided"
)
TRACK_WORDS = words(
    "rail railway light_rail subway metro narrow_gauge tram monorail funicular preserved miniature "
    "miniature_railway rack yes"
)
NO_KIND_WORDS = frozenset({"", *PLAIN_TRACK_WORDS, *TRACK_WORDS})
