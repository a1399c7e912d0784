"""Text files, in whichever encoding they were saved.

General detectors need sentences, and a layer may hold three short names. So each usual code page is
scored by how much of its reading consists of characters that people write every day.
"""

import codecs
import re
from collections.abc import Sequence

from georail.messages import InputError, Messages
from georail.provenance import PathArg
from georail.readers.files import InputFile, existing_file, read_bytes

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
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]+")
_WESTERN = re.compile(r"[À-ÿŒœŠšŽž–—‘’“”„…•€£§°±²³µ·«»½¼¾ºª©®´\xa0]+")
_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_text(path: PathArg, messages: Messages, *, encoding: str | None = None) -> str:
    """A file's text, with "\\n" for line ends and no byte-order mark."""
    file = existing_file(path)
    return decode_text(read_bytes(file), InputFile(file.name, "", encoding, messages))[0]


def decode_text(raw: bytes, file: InputFile) -> tuple[str, str]:
    """Bytes as text, and their encoding. A byte-order mark decides, whatever the user named."""
    asked = asked_codec(file)
    codec = unicode_codec(raw) or (asked if _is_wide(asked) else None)
    if codec is None:
        if b"\0" in raw.rstrip(b"\0"):
            line = raw[: raw.index(b"\0")].count(b"\n") + 1
            raise InputError(f"{file.name} is not a text file, or is damaged: line {line} has a zero byte. Check it.")
        declaration = _XML_DECLARATION.match(raw)
        declared = codec_named(declaration[1].decode("ascii")) if declaration else None
        codec = choose_encoding([raw + b"\n"], file, declared)
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{file.name}, line {line}: this is not {codec}, as the rest is. Save it as UTF-8.") from error
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # Old Windows programs end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n"), codec


def unicode_codec(raw: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, codec in _MARKS:
        if raw.startswith(mark):
            return codec
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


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


def asked_codec(file: InputFile) -> str | None:
    """The codec that the user named, if any."""
    codec = codec_named(str(file.encoding))
    if codec is None and file.encoding is not None:
        raise InputError(
            f"{file.option('encoding') or 'The encoding'} is {file.encoding!r}, which georail does not know. "
            "Usual ones are utf-8, utf-16, cp949, shift-jis and windows-1252."
        )
    return codec


def choose_encoding(pieces: Sequence[bytes], file: InputFile, declared: str | None = None) -> str:
    """The encoding of `pieces`: the one that the user named, else the declared one if it fits, else a stated guess.

    A piece that does not end in a line break may end in half a character, as a full dBASE field does.
    """
    samples = [piece for piece in pieces if not piece.isascii()]
    if asked := asked_codec(file):
        _check_asked(samples, file, asked)
        return asked
    declared = None if _is_wide(declared) else declared  # Single bytes were found, so that label is wrong.
    is_utf8 = _decoded(samples, "utf-8") is not None
    if not samples or (is_utf8 and not declared):
        return "utf-8"
    if declared and _fits(samples, declared, is_utf8=is_utf8):
        if declared in CODE_PAGES and _score(samples, declared) < _PLAUSIBLE:
            _warn_of_doubt(samples, file, declared, f"was read as {_label(declared)}, as it is labeled")
        return declared
    if not is_utf8:
        _refuse_damaged_utf8(samples, file.name)
    codec = "utf-8" if is_utf8 else _best_code_page(samples)
    if codec is None:
        raise _unclear_encoding(samples, file)
    cause = f"is labeled {_label(declared)}, which does not fit its text" if declared else "is not UTF-8"
    _warn_of_doubt(samples, file, codec, f"{cause}. Its encoding was guessed to be {_label(codec)}")
    return codec


def decode_piece(piece: bytes, codec: str) -> str:
    """The text of a piece, without any half character at its end."""
    return codecs.getincrementaldecoder(codec)().decode(piece, final=False)


def _is_wide(codec: str | None) -> bool:
    return codec is not None and codec.startswith(("utf-16", "utf-32"))


def _warn_of_doubt(samples: Sequence[bytes], file: InputFile, codec: str, how: str) -> None:
    example = _example(samples, codec)
    file.messages.warn(f"{file.name} {how}, which gives {example!r}. If that is garbled, {file.encoding_advice()}.")


def _check_asked(samples: Sequence[bytes], file: InputFile, codec: str) -> None:
    is_utf8 = _decoded(samples, "utf-8") is not None
    if samples and _decoded(samples, codec) is None:
        likely = "utf-8" if is_utf8 else _best_code_page(samples)
        hint = f" It looks like {likely}." if likely else ""
        raise InputError(f"{file.name} is not in the encoding {codec}.{hint} To read it, {file.encoding_advice()}.")
    if is_utf8 and not _fits(samples, codec, is_utf8=True):
        _warn_of_doubt(samples, file, codec, f"looks like UTF-8, but was read as {codec}")


def _fits(samples: Sequence[bytes], declared: str, *, is_utf8: bool) -> bool:
    if _decoded(samples, declared) is None:
        return False
    if is_utf8 and declared != "utf-8":
        # Other text is hardly ever valid UTF-8, but a few Hangul syllables are: 철 has the bytes of ö.
        is_narrow = max(_decoded(samples, "utf-8") or "") < "\u0800"
        return declared == "cp949" and is_narrow and _score(samples, declared) >= _PLAUSIBLE
    return declared not in CODE_PAGES or _score(samples, declared) >= _PLAUSIBLE or not _best_code_page(samples)


def _refuse_damaged_utf8(samples: Sequence[bytes], name: str) -> None:
    """UTF-8 with a few stray bytes would be garbled throughout by any code page."""
    lines = b"\n".join(samples).decode("utf-8", "replace").split("\n")
    runs = _NON_ASCII_RUN.findall("\n".join(lines))
    readable = sum(len(run) for run in runs if "\ufffd" not in run)
    if readable > 2 * sum(run.count("\ufffd") for run in runs):
        number, line = next((number, line) for number, line in enumerate(lines, 1) if "\ufffd" in line)
        place = f", line {number}" if len(samples) == 1 else ""
        at = line.index("\ufffd")
        raise InputError(
            f"{name}{place}: the file is UTF-8, but {line[max(at - 15, 0) : at + 15].strip()!r} is not. "
            "Retype that text, and save the file as UTF-8."
        )


def _best_code_page(samples: Sequence[bytes]) -> str | None:
    scores = {codec: _score(samples, codec) for codec in CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] >= _PLAUSIBLE else None


def _decoded(samples: Sequence[bytes], codec: str) -> str | None:
    """All the pieces as text, or None if they are not in this encoding."""
    try:
        text = "\n".join(decode_piece(piece, codec) for piece in samples)
    except UnicodeError:
        return None
    return None if text.isascii() else text  # Nothing but half characters is no evidence.


def _score(samples: Sequence[bytes], codec: str) -> float:
    """From 0 to 1, how ordinary the text looks in a code page."""
    text = _decoded(samples, codec)
    if text is None or codec not in CODE_PAGES:
        return 0.0
    total, count = 0.0, 0
    for run in _NON_ASCII_RUN.finditer(text):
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


def _example(samples: Sequence[bytes], codec: str) -> str:
    text = _decoded(samples, codec) or ""
    found = re.search(r"\w{0,12}[^\x00-\x7f][\w ]{0,16}", text)
    return found[0].strip() if found else ""


def _label(codec: str) -> str:
    return _LABELS.get(codec, codec)


def _unclear_encoding(samples: Sequence[bytes], file: InputFile) -> InputError:
    possible = [codec for codec in (*CODE_PAGES, "gbk", "cp1251") if _decoded(samples, codec)]
    examples = "; ".join(f"{codec} gives {_example(samples, codec)!r}" for codec in possible)
    shown = f" ({examples})" if examples else ""
    return InputError(
        f"{file.name} is not UTF-8, and its encoding is unclear{shown}. To read it, {file.encoding_advice()}."
    )
