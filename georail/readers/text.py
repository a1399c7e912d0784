"""Text files, in whichever encoding they were saved.

General detectors need sentences, and a layer may hold three short names. So each usual code page is
scored by how much of its reading consists of characters that people write every day.
"""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

from georail.messages import InputError
from georail.provenance import PathArg
from georail.readers.paths import existing_file, read_bytes
from georail.readers.remedies import remedies_for, reworded

CODE_PAGES = ("cp949", "cp932", "cp1252")
_PLAUSIBLE = 0.75  # Chinese read as Korean scores up to about 0.7; real names score above 0.9.
_SAMPLE_CHARACTERS = 20_000
_LABELS = {
    "utf-8": "UTF-8",
    "cp949": "Korean (CP949)",
    "cp932": "Japanese (Shift-JIS)",
    "cp1252": "Western (Windows-1252)",
}
# Files labeled with the standard on the left are written by Windows, in the superset on the right.
_SUPERSETS = {"euc_kr": "cp949", "shift_jis": "cp932", "iso8859-1": "cp1252", "utf-8-sig": "utf-8"}
_SPELLINGS = {"65001": "utf-8", "windows-949": "cp949", "windows-31j": "cp932", "88591": "cp1252"}
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]+")
_WESTERN = re.compile(r"[À-ÿŒœŠšŽž–—‘’“”„…•€£§°±²³µ·«»½¼¾ºª©®´\xa0]+")

__all__ = ["decode_text", "existing_file", "read_text", "unicode_codec"]

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


@dataclass(frozen=True)
class Encoding:
    """A codec, and what the user should know about how it was chosen."""

    codec: str
    warnings: tuple[str, ...] = ()


def codec_named(name: str) -> str | None:
    """Python's codec for a name as people and .cpg files write it; None if there is none."""
    spelled = re.sub(r"^(ansi|oem)\s+", "", name.strip().lower())
    spelled = re.sub(r"^8859-?(\d+)$", r"iso8859-\1", _SPELLINGS.get(spelled, spelled))
    try:
        codec = codecs.lookup(f"cp{spelled}" if spelled.isdigit() else spelled).name
        "a".encode(codec)  # Refuses codecs that are not for text, such as "zip".
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(codec, codec)


def require_codec(name: str) -> str:
    """The codec that --encoding names."""
    codec = codec_named(str(name))
    if codec is None:
        raise InputError(
            f"--encoding is {name!r}, which georail does not know. "
            "Usual ones are utf-8, utf-16, cp949, shift-jis and windows-1252."
        )
    return codec


def choose_encoding(
    pieces: Sequence[bytes], name: str, *, asked: str | None = None, declared: str | None = None
) -> Encoding:
    """The encoding of `pieces`: the one asked for, else the one declared if it fits, else a stated guess.

    A piece that does not end in a line break may end in half a character, as a full dBASE field does.
    """
    foreign = [piece for piece in pieces if not piece.isascii()]
    if asked is not None:
        return _as_asked(foreign, name, require_codec(asked))
    if not foreign:
        return Encoding("utf-8")
    is_utf8 = _reading(foreign, "utf-8") is not None
    if declared and _fits(foreign, declared, is_utf8=is_utf8):
        return _as_declared(foreign, name, declared)
    if is_utf8 and not declared:
        return Encoding("utf-8")
    if not is_utf8:
        _refuse_damaged_utf8(foreign, name)
    codec = "utf-8" if is_utf8 else _best_code_page(foreign)
    if codec is None:
        raise _undecided(foreign, name)
    cause = f"is labeled {_label(declared)}, which does not fit its text" if declared else "is not UTF-8"
    warning = (
        f"{name} {cause}. Its encoding was guessed to be {_label(codec)}, which gives "
        f"{_example(foreign, codec)!r}. If that is garbled, name the encoding with --encoding."
    )
    return Encoding(codec, (warning,))


def decode_piece(piece: bytes, codec: str) -> str:
    """The text of a piece, less any half character at its end."""
    return codecs.getincrementaldecoder(codec)().decode(piece, final=False)


def _as_asked(foreign: Sequence[bytes], name: str, codec: str) -> Encoding:
    if foreign and _reading(foreign, codec) is None:
        likely = "utf-8" if _reading(foreign, "utf-8") else _best_code_page(foreign)
        advice = f"It looks like {_label(likely)}: use --encoding {likely}" if likely else "Name another"
        raise InputError(f"{name} is not in the encoding {codec}. {advice}, or leave --encoding out.")
    if _reading(foreign, "utf-8") and not _fits(foreign, codec, is_utf8=True):
        warning = f"{name} looks like UTF-8, but was read as {codec}: {_example(foreign, codec)!r}."
        return Encoding(codec, (f"{warning} If that is garbled, leave --encoding out.",))
    return Encoding(codec)


def _as_declared(foreign: Sequence[bytes], name: str, codec: str) -> Encoding:
    if codec in CODE_PAGES and _score(foreign, codec) < _PLAUSIBLE:
        warning = f"{name} was read as {_label(codec)}, as it is labeled, which gives {_example(foreign, codec)!r}."
        return Encoding(codec, (f"{warning} If that is garbled, name the encoding with --encoding.",))
    return Encoding(codec)


def _fits(foreign: Sequence[bytes], declared: str, *, is_utf8: bool) -> bool:
    if _reading(foreign, declared) is None:
        return False
    if is_utf8 and declared != "utf-8":
        # Other text is hardly ever valid UTF-8, but a few Hangul syllables are: 철 has the bytes of ö.
        is_narrow = max(_reading(foreign, "utf-8") or "") < "\u0800"
        return declared == "cp949" and is_narrow and _score(foreign, declared) >= _PLAUSIBLE
    return declared not in CODE_PAGES or _score(foreign, declared) >= _PLAUSIBLE or not _best_code_page(foreign)


def _refuse_damaged_utf8(foreign: Sequence[bytes], name: str) -> None:
    """UTF-8 with a few stray bytes would be garbled throughout by any code page."""
    lines = b"\n".join(foreign).decode("utf-8", "replace").split("\n")
    runs = _FOREIGN_RUN.findall("\n".join(lines))
    sound = sum(len(run) for run in runs if "\ufffd" not in run)
    if sound > 2 * sum(run.count("\ufffd") for run in runs):
        number, line = next((number, line) for number, line in enumerate(lines, 1) if "\ufffd" in line)
        place, at = f", line {number}" * (len(foreign) == 1), line.index("\ufffd")
        raise InputError(
            f"{name}{place}: the file is UTF-8, but {line[max(at - 15, 0) : at + 15].strip()!r} is not. "
            "Retype that text, and save the file as UTF-8."
        )


def _best_code_page(foreign: Sequence[bytes]) -> str | None:
    scores = {codec: _score(foreign, codec) for codec in CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] >= _PLAUSIBLE else None


def _reading(foreign: Sequence[bytes], codec: str) -> str | None:
    """All the pieces as text, or None if they are not in this encoding."""
    try:
        text = "\n".join(decode_piece(piece, codec) for piece in foreign)
    except UnicodeError:
        return None
    return None if text.isascii() else text  # Nothing but half characters is no evidence.


def _score(foreign: Sequence[bytes], codec: str) -> float:
    """From 0 to 1, how ordinary the text looks in a code page."""
    text = _reading(foreign, codec)
    if text is None or codec not in CODE_PAGES:
        return 0.0
    total, count = 0.0, 0
    for run in _FOREIGN_RUN.finditer(text):
        total += _western_weight(run[0]) if codec == "cp1252" else _eastern_weight(run, codec)
        count += len(run[0])
        if count > _SAMPLE_CHARACTERS:
            break
    return total / count


def _western_weight(run: str) -> float:
    """Accents come singly or in pairs. Slightly under 1 each, so that a lone Hangul syllable wins."""
    is_ordinary = _WESTERN.fullmatch(run) and (len(run) <= 2 or len(set(run)) == 1)
    return 0.95 * len(run) if is_ordinary else 0.0


def _eastern_weight(run: re.Match[str], codec: str) -> float:
    around = run.string[max(run.start() - 1, 0) : run.start()] + run.string[run.end() : run.end() + 1]
    if len(run[0]) == 1 and re.search("[a-z]|[A-Z]{2}", around):
        return 0.2  # One ideograph inside a Latin word is a misread accent.
    return sum(_character_weight(character.encode(codec, "replace"), codec) for character in run[0])


def _character_weight(code: bytes, codec: str) -> float:
    if len(code) == 1:
        return 0.5  # Half-width katakana, which is how Korean looks in Shift-JIS.
    lead, trail = code
    if codec == "cp932":
        return 1.0 if lead <= 0x98 else 0.4  # Symbols, kana and level 1 kanji; the rest are rare.
    if trail < 0xA1 or lead < 0xA1:
        return 0.0  # Syllables outside KS X 1001, which is how Japanese looks in CP949.
    return 1.0 if 0xB0 <= lead <= 0xC8 else 0.8 if lead <= 0xAC else 0.2  # Hangul; symbols, alphabets; Hanja.


def _example(foreign: Sequence[bytes], codec: str) -> str:
    text = _reading(foreign, codec) or ""
    found = re.search(r"\w{0,12}[^\x00-\x7f][\w ]{0,16}", text)
    return found[0].strip() if found else ""


def _label(codec: str) -> str:
    return _LABELS.get(codec, codec)


def _undecided(foreign: Sequence[bytes], name: str) -> InputError:
    readings = [
        f"{codec} gives {_example(foreign, codec)!r}"
        for codec in (*CODE_PAGES, "gbk", "cp1251")
        if _reading(foreign, codec)
    ]
    shown = f" ({'; '.join(readings)})" if readings else ""
    return InputError(
        f"{name} is not UTF-8, and its encoding is unclear{shown}. Name it with --encoding, or save the file as UTF-8."
    )


def read_text(path: PathArg, *, encoding: str | None = None) -> tuple[str, list[str]]:
    """A file's text, with "\\n" for line ends and no byte-order mark, and any warnings."""
    file = existing_file(path)
    with remedies_for(None):
        text, used = decode_text(read_bytes(file), file.name, encoding=encoding)
    return text, reworded(used.warnings, None)


def decode_text(raw: bytes, name: str, *, encoding: str | None = None) -> tuple[str, Encoding]:
    """Bytes as text. A byte-order mark settles the encoding, whatever was asked for."""
    asked = None if encoding is None else require_codec(encoding)
    codec = unicode_codec(raw) or (asked if asked and asked.startswith(("utf-16", "utf-32")) else None)
    if codec:
        used = Encoding(codec)
    elif b"\0" in raw.rstrip(b"\0"):
        line = raw[: raw.index(b"\0")].count(b"\n") + 1
        raise InputError(f"{name} is not a text file, or is damaged: line {line} holds a zero byte. Check the file.")
    else:
        used = choose_encoding([raw + b"\n"], name, asked=asked, declared=_declared(raw))
    try:
        text = raw.decode(used.codec)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(
            f"{name}, line {line}: this is not {used.codec} text, as the rest is. Save the file again as UTF-8."
        ) from error
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), used


def unicode_codec(raw: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, codec in _MARKS:
        if raw.startswith(mark):
            return codec
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(raw: bytes) -> str | None:
    found = _XML_DECLARATION.match(raw)
    codec = codec_named(found[1].decode("ascii")) if found else None
    return None if codec and codec.startswith(("utf-16", "utf-32")) else codec
