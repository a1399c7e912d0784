"""The words that call track or a station abandoned, planned or being built, and the columns that hold them."""

import re
import unicodedata
from collections.abc import Iterable

NO = (
    "no n f false 0 아니오 아니요 무 없음 해당없음 x × 無 無し なし いいえ 否 无 不是 "
    "nein falsch kein keine non faux aucun falso não nao nee onwaar nej nei ei nie ne nem nu hayır hayir "
    "όχι нет ні ложь tidak không ไม่ ไม่ใช่ नहीं لا"
)
YES = (
    "yes y t true 1 예 네 유 있음 o ○ 〇 有 有り あり はい 是 ja j wahr oui vrai sí si sì s sim verdadero vero "
    "verdadeiro waar kyllä tak ano áno igen da evet ναι да так истина ya có ใช่ हाँ हां نعم"
)
OUT_OF_USE, PLANNED, BEING_BUILT = "railway out of use", "planned railway", "railway under construction"
FERRY = "ferry"

# Patterns for text as `plain_text` gives it. These say the same wherever they stand.
_CLEAR = {
    OUT_OF_USE: r"abandon\w*|aband|abnd|disused|dismantled|razed|demolished|decommissioned|discontinued|mothballed"
    r"|out of (service|use)|not in (service|use)|(not|non) ?operational|not usable|rail ?(trail|banked)"
    r"|stillgelegt|au(ss|s)er betrieb|abgebaut|ruckgebaut|desaffectee?|declassee?|neutralisee?|retranchee?"
    r"|non exploitee?|hors service|fuera de (servicio|uso)|en desuso|desmantelad[oa]|clausurad[oa]|desativad[oa]"
    r"|erradicad[oa]|dismess[oa]|in disuso|abbandonat[oa]|buiten (gebruik|dienst)|opgebroken|nedlag[dt]|nieczynn[ay]"
    r"|폐선|폐지|휴지|운행 ?중지|廃線|廃止|休止|废弃|廢棄|停用|停运"
    r"|폐역|廃駅|заброшен\w*|разобран\w*|демонтирован\w*|недеиствующ\w*|zlikwidowan[ay]",
    PLANNED: r"proposed|planned|geplant|in planung|en projet|en proyecto|planificad[oa]|planejad[oa]|in progetto"
    r"|gepland|계획|계획 ?중|計画|計画中|未成線|规划|規劃|проектируем\w*|планируем\w*",
    BEING_BUILT: r"under ?constr\w*|in construction|being built|im bau|en construction|en construccion"
    r"|em construcao|in costruzione|in aanleg|w budowie"
    r"|건설 ?중|공사 ?중|미개통|建設中|工事中|未開業|在建|建设中|興建中|未开通|未開通|строится|строящ\w*",
    FERRY: r"(rail(road|way)?|train) ferry|ferry (route|connection)",
}
# These say so only in a column of statuses.
_IN_STATUS_COLUMN = {
    OUT_OF_USE: r"closed|inactive|removed|lifted|former|historic(al)?|destroyed|unused|suspended|fermee?|cerrad[oa]"
    r"|chius[oa]|inactiv[oa]|inativ[oa]|pulled( up)?|defunct|dormant|derelict|retired|(permanently|temporarily) closed"
    r"|geschlossen|inaktiv|gesloten|закрыт[аоы]?|폐쇄|철거|閉鎖|撤去|拆除|已拆除|关闭",
    PLANNED: r"planning|future|projected|projet|proyecto|projeto|planung|проект|예정|予定",
    BEING_BUILT: r"construction|not yet open|unopened|bau|строительство|em obras?|건설|建設",
    FERRY: r"ferry",
}
_IN_USE = (
    r"active?|open(ed)?|operational|operating|operative|existing|current|in (service|use|operation)|used|live|running"
    r"|functional|(in )?betrieb|aktiv|exploitee?|en service|ouverte?|actif|en (servicio|uso|operacion)|activ[oa]"
    r"|operativ[oa]|abiert[oa]|ativ[oa]|em operacao|in esercizio|attiv[oa]|in (gebruik|dienst)|i drift|czynn[ay]"
    r"|деиству\w+|(운영|운행|사용|영업) ?중?|(営業|供用|運行|運用)中?|运营中?|營運中?"
)
_NOT = r"(not|non|no|no longer|nicht|niet|ikke|nao|не) ?|un|미|未|非"
# What a column of statuses may say of track that is in use, or of which nothing is known.
_NO_DOUBT = (
    r"|good|fair|poor|excellent|ok|built|completed?|unknown|unk|n a|none|null|yes"
    rf"|not ({_CLEAR[OUT_OF_USE]}|{_IN_STATUS_COLUMN[OUT_OF_USE]})"
)
_SUBJECT = re.compile(
    r"^(railway|railroad|rail|line|track|station|is) | (railway|railroad|rail line|line|track|station|halt)$"
)
# SNCF Réseau adds details, as in "Fermée non déposée (Plus utilisable)".
_CLOSED_WITH_DETAILS = re.compile(r"(fermee (et|non|avec)|declassee|neutralisee|retranchee) .*")
STATUS_NAME = re.compile(
    r"(rail(way|road)?|rr|track|line|route|station|stn|stop"
    r"|op|oper(ation(al|s)?|ating)?|service|use|current|life ?cycle)?"
    r"(status|stat|statu|state|condition)(desc(r|ription)?)?|operationa|conditionoffacility|exs(descri(ption)?)?"
    r"|statut|[eé]tat(delobjet)?|(betriebs)?zustand|estado|situaci[oó]n|situa[cç][aã]o|stato"
    r"|상태|운영상태|운영구분|운행상태|状態|状況|供用状況|運行状況|状态|运营状态|статус|состояние"
)
# These may also be a state of a country, or of repair.
_VAGUE_NAME = re.compile(r".*(state|condition|zustand|estado|stato|[eé]tat|상태|状態|状況|состояние).*")
# What is planned there is the equipment, or the row itself.
OTHER_SUBJECT = re.compile(
    r"electr|elektr|etcs|ertms|signal|retrofit|upgrade|repair|maint|inspect|source|전철|電化|보강|補強|:"
)
IN_USE_NAME = re.compile(r"(is)?(active|operational|inuse|inservice|current)")
_MOST_WORDS = 8  # Longer text is a remark, which may say anything.


def stated_status(text: str) -> str:
    """The reason, if the text says nothing else. "Planned upgrade" and "Closed to passengers" do."""
    plain = _SUBJECT.sub("", plain_text(text))
    is_denied = _CLOSED_WITH_DETAILS.fullmatch(plain) or re.fullmatch(f"({_NOT})({_IN_USE})", plain)
    stated = (why for why in _CLEAR if re.fullmatch(f"{_CLEAR[why]}|{_IN_STATUS_COLUMN[why]}", plain))
    return next(stated, OUT_OF_USE if is_denied else "")


def unknown_statuses(column_key: str, texts: Iterable[str]) -> list[str]:
    """The values of a column of statuses that tell its rows apart, in words or codes that are not known."""
    plain = {text: plain_text(text) for text in texts if text}
    in_use = [text for text in plain if re.fullmatch(rf"({_IN_USE})\b\D*", plain[text])]  # Not "Open 2031".
    known = {*in_use, *(text for text in plain if stated_status(text) or mentioned_status(text, is_status=True))}
    if len({*plain.values()}) < 2 or (_VAGUE_NAME.fullmatch(column_key) and not in_use):
        return []
    return [text for text in plain if text not in known and not re.fullmatch(_NO_DOUBT, plain[text])]


def mentioned_status(text: str, *, is_status: bool = False) -> str:
    """The reason that a short text speaks of. More words count in a column of statuses."""
    plain = plain_text(text)
    if plain.count(" ") >= _MOST_WORDS:
        return ""
    patterns = [*_CLEAR.items(), *(_IN_STATUS_COLUMN.items() if is_status else ())]
    return next((why for why, pattern in patterns if re.search(rf"(?<!not )\b({pattern})\b", plain)), "")


def plain_text(text: str) -> str:
    """Lower case, without accents, with single spaces for punctuation."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", bare)).strip()
