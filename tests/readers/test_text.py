"""Encodings, and the TOML and XML that are read through them."""

import zipfile

import pytest
from pydantic import BaseModel, ConfigDict, Field

from georail import InputError
from georail.messages import Messages
from georail.readers import xml
from georail.readers.files import InputFile
from georail.readers.text import decode_text, read_text
from georail.readers.toml import read_toml

WORDS = {
    "cp949": ["교량", "터널", "성토", "철도", "경부고속선", "2호선", "KTX선", "똠방각하 철교 구간 보수"],
    "cp932": ["橋梁", "盛土", "トンネル", "東海道新幹線", "JR線", "ゆりかもめ", "①号線", "大阪ﾄﾝﾈﾙ東側坑口"],
    "cp1252": ["Köln", "Größe", "Écluse", "São João", "ESTAÇÃO", "Gare de l’Est", "Pääskylahti", "20°"],
}


def decode(raw, encoding=None, role="lines"):
    file = InputFile("a.csv", role, encoding)
    return decode_text(raw, file)[0], file.messages


@pytest.mark.parametrize(("codec", "word"), [(codec, word) for codec in WORDS for word in WORDS[codec]])
def test_one_word_is_enough_to_guess_the_code_page(codec, word):
    text, messages = decode(word.encode(codec))
    assert text == word
    assert "guessed" in messages.warnings[0]


def test_another_code_page_is_refused_until_it_is_named():
    raw = "Москва мост".encode("cp1251")
    with pytest.raises(InputError, match=r"cp1251 gives 'Москва мост'.*`encoding`"):
        decode(raw)
    with pytest.raises(InputError, match=r"unclear[^`]*save the file as UTF-8"):
        decode(raw, role="structures")
    assert decode(raw, encoding="windows-1251")[0] == "Москва мост"


def test_a_named_encoding_that_does_not_fit_is_refused_or_questioned():
    with pytest.raises(InputError, match=r"looks like cp949.*`encoding`"):
        decode("경부선".encode("cp949"), encoding="utf-8")
    assert "looks like UTF-8" in decode("Köln".encode(), encoding="latin1")[1].warnings[0]
    for name in ("klingon", "zip", ""):
        with pytest.raises(InputError, match="does not know"):
            decode(b"a", encoding=name)


@pytest.mark.parametrize("words", ["Brücke, Fréjus, Müller", "경부선"])
def test_a_stray_byte_in_utf8_is_named_and_garbles_nothing(words):
    with pytest.raises(InputError, match=r"a\.csv, line 2: the file is UTF-8, but 'Zo\ufffd' is not"):
        decode(words.encode() + b"\nZo\xeb\n")


def test_a_folder_or_a_binary_file_is_not_text(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, Messages())
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "a.png", Messages())


class Soil(BaseModel):
    model_config = ConfigDict(extra="forbid")
    thickness_m: float = Field(gt=0)


class Site(BaseModel):
    model_config = ConfigDict(extra="forbid")
    title: str = ""
    soil: list[Soil] = []


def site(text, tmp_path, encoding="utf-8", messages=None):
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    return read_toml(tmp_path / "a.toml", Site, messages or Messages())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp949"])
def test_toml_reads_as_notepad_saves_it(encoding, tmp_path):
    read = site('title = "포항 부지"\r\n[[soil]]\r\nthickness_m = 4\r\n', tmp_path, encoding, messages := Messages())
    assert read == Site(title="포항 부지", soil=[Soil(thickness_m=4)])
    assert any("guessed" in text for text in messages.warnings) == (encoding == "cp949")


def test_every_wrong_key_is_listed_at_once(tmp_path):
    with pytest.raises(InputError) as refusal:
        site('[[soil]]\nthicknes_m = 4\n[[soil]]\nthickness_m = -1\ntitle = "a"', tmp_path)
    assert str(refusal.value).splitlines() == [
        "a.toml:",
        "  soil[1].thickness_m is missing. Add it.",
        "  soil[1].thicknes_m is not a known key. Did you mean thickness_m?",
        "  soil[2].thickness_m is -1, but should be greater than 0.",
        "  soil[2].title does not belong there. Check the [heading] above it.",
    ]


@pytest.mark.parametrize(
    ("line", "hint"),
    [("a = 0,25", "with a point"), ("a = “b”", "straight quotes"), ("a = 4 m", "number alone"), ("a = b", "quotes")],
)
def test_a_slip_in_toml_gets_its_line_and_a_hint(line, hint, tmp_path):
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        site(f"# Site\n{line}\n", tmp_path)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "EUC-KR"])
def test_xml_reads_plain_or_zipped_without_namespaces(encoding, tmp_path):
    raw = f'\n<?xml version="1.0" encoding="{encoding}"?><a xmlns="urn:x"><b>포항</b></a>'.encode(encoding)
    (tmp_path / "a.xml").write_bytes(raw)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.xml", raw)
        archive.writestr("__MACOSX/._a.xml", b"\0")
    assert [xml.read_xml(tmp_path / name, Messages()).findtext("b") for name in ("a.xml", "a.zip")] == ["포항", "포항"]


def test_xml_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(xml, "MAX_XML_BYTES", 1000)
    (tmp_path / "a.xml").write_bytes(b"<a>" + b" " * 1000 + b"</a>")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.xml", "a.xml")
    for name in ("a.xml", "a.zip"):
        with pytest.raises(InputError, match="limit"):
            xml.read_xml(tmp_path / name, Messages())
