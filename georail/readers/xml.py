"""XML files, plain or zipped, read without following anything that they point to."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from georail.messages import InputError, Messages, listed
from georail.provenance import PathArg
from georail.readers.archives import is_zip, members, open_archive, require_within
from georail.readers.files import InputFile, existing_file, read_bytes
from georail.readers.text import decode_text

MAX_XML_BYTES = 500_000_000


def read_xml(path: PathArg, messages: Messages) -> Element:
    """The root of an XML file, or of the one XML file in a zip archive. Tags lose their namespaces."""
    path = existing_file(path)
    return parse_xml(path, InputFile(path.name, messages=messages))[0]


def parse_xml(path: Path, file: InputFile) -> tuple[Element, str]:
    """The root of a document, and the encoding that it was read in."""
    if (size := path.stat().st_size) > MAX_XML_BYTES:
        raise InputError(
            f"{file.name} has {size / 1e6:,.0f} MB, and the limit for XML is {MAX_XML_BYTES / 1e6:,.0f} MB. "
            "Save only the area that you need."
        )
    text, codec = decode_text(_unzipped(path) if is_zip(path) else read_bytes(path), file)
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(f"{file.name} declares XML entities, which are not read. Remove its <!DOCTYPE>.") from error
    except ParseError as error:
        raise InputError(f"{file.name} is not valid XML ({error}). Check the file, or copy it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root, codec


def _unzipped(file: Path) -> bytes:
    with open_archive(file) as archive:
        files = members(archive)
        documents = [member for member in files if member.filename.lower().endswith(".xml")] or files
        if len(documents) != 1:
            held = listed(member.filename for member in documents) or "nothing"
            raise InputError(f"{file.name} should hold one XML file, but holds {held}. Unpack it and name one.")
        require_within(file.name, documents, MAX_XML_BYTES)
        return archive.read(documents[0])
