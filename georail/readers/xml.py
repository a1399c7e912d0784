"""XML files, plain or zipped, read without following anything that they point to."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from georail.errors import warn
from georail.messages import InputError, listed
from georail.provenance import PathArg
from georail.readers.archives import is_zip, members, open_archive, require_within
from georail.readers.paths import existing_file, read_bytes
from georail.readers.remedies import remedies_for, reworded
from georail.readers.text import Encoding, decode_text

MAX_XML_BYTES = 500_000_000


def read_xml(path: PathArg) -> Element:
    """The root of an XML file, or of the one XML file in a zip archive. Tags lose their namespaces."""
    file = existing_file(path)
    with remedies_for(None):
        root, used = parse_xml(_unzipped(file) if is_zip(file) else xml_bytes(file), file.name)
    warn(reworded(used.warnings, None))
    return root


def xml_bytes(file: Path) -> bytes:
    """The bytes of an XML file that is small enough to be held as a tree."""
    if file.stat().st_size > MAX_XML_BYTES:
        raise InputError(
            f"{file.name} has {file.stat().st_size / 1e6:,.0f} MB, and the limit for XML is "
            f"{MAX_XML_BYTES / 1e6:,.0f} MB. Cut it to the area that you need."
        )
    return read_bytes(file)


def parse_xml(raw: bytes, name: str, *, encoding: str | None = None) -> tuple[Element, Encoding]:
    """The root of a document, and the encoding that it was read in."""
    text, used = decode_text(raw, name, encoding=encoding)
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(
            f"{name} declares XML entities, which georail does not expand. Remove its <!DOCTYPE> part."
        ) from error
    except ParseError as error:
        raise InputError(
            f"{name} is not valid XML ({error}). Check that it is the right file, and that it is complete."
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root, used


def _unzipped(file: Path) -> bytes:
    with open_archive(file) as archive:
        files = members(archive)
        documents = [member for member in files if member.filename.lower().endswith(".xml")] or files
        if len(documents) != 1:
            held = listed(member.filename for member in documents) or "nothing"
            raise InputError(f"{file.name} should hold one XML file, but holds {held}. Unpack it and name one.")
        require_within(file.name, documents, MAX_XML_BYTES)
        return archive.read(documents[0])
