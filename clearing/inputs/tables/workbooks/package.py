"""Reads the files inside an xlsx, xlsb or ods workbook, which is a zip archive, and refuses unsafe XML."""

import posixpath
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from urllib.parse import unquote
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from clearing.inputs.tables.workbooks.sheet import UnusableWorkbookError
from clearing.support import limits

_DECLARATIONS = (b"<!DOCTYPE", b"<!ENTITY")


class Package:
    """Gives access to the files in a workbook's zip archive. Each file is a *part*, and names ignore case."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        # Look for entity declarations at the start of every XML part, even a part that is never parsed.
        for part in self._parts:
            if part.endswith((".xml", ".rels")):
                next(self.xml_chunks(part), None)

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def content(self, part: str) -> bytes:
        """Return the bytes of the file named `part` in the workbook's zip archive."""
        return self._archive.read(self._parts[part.lower()])

    def xml_chunks(self, part: str) -> Iterator[bytes]:
        """Yield an XML file of the workbook's zip archive in chunks, and raise if the file declares XML entities.

        Every parser reads through this method, because an entity can expand until memory runs out.
        """
        with self._archive.open(self._parts[part.lower()]) as file:
            tail = b""
            while chunk := file.read(limits.LINE_BYTES):
                if len(chunk) == limits.LINE_BYTES and b"<" not in chunk:
                    raise UnusableWorkbookError(f"a cell is past the limit of {limits.FIELD_CHARACTERS:,} characters.")
                if b"!" in chunk or b"!" in tail:
                    window = (tail + chunk).replace(b"\0", b"")  # Without its zero bytes, UTF-16 matches too.
                    if any(declaration in window for declaration in _DECLARATIONS):
                        raise UnusableWorkbookError(
                            "declares XML entities, which no spreadsheet writes. It is not read."
                        )
                tail = chunk[-64:]
                yield chunk

    def xml(self, part: str) -> Element:
        """Parse a whole XML file of the workbook's zip archive, and return its root element."""
        return fromstring(b"".join(self.xml_chunks(part)))

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """Yield the elements with one of the tags in `names`, from an XML file of the workbook's zip archive.

        To save memory, each element is emptied when the next is requested.
        """
        parser: XMLPullParser[Element] = XMLPullParser(["end"])
        for chunk in self.xml_chunks(part):
            parser.feed(chunk)
            for event in parser.read_events():
                if isinstance(element := event[-1], Element) and local_name(element.tag) in names:
                    yield element
                    element.clear()
        parser.close()

    def relationships(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the type and path of each file in the workbook's zip archive that the file `part` links to.

        The keys are the links' ids, as in `{"rId1": ("worksheet", "xl/worksheets/sheet1.xml")}`.
        """
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        found = {}
        for relationship in self.xml(listing) if listing in self else ():
            kind = relationship.attrib["Type"].rpartition("/")[2]
            target = posixpath.join("/", folder, unquote(relationship.attrib["Target"]))
            found[relationship.attrib["Id"]] = (kind, posixpath.normpath(target).lstrip("/"))
        return found

    def main_part(self) -> str:
        """Return the name of the file, inside the workbook's zip archive, that lists the sheets."""
        return dict(self.relationships("").values()).get("officeDocument", "xl/workbook.xml")


@lru_cache(maxsize=1024)
def local_name(name: str) -> str:
    """Return an XML name without its namespace, so that strict and ordinary xlsx files are read alike."""
    return name.rpartition("}")[2]


def with_tag(elements: Iterable[Element], name: str) -> Iterator[Element]:
    """Yield the elements that have this tag, in any namespace."""
    return (element for element in elements if local_name(element.tag) == name)


def attributes(element: Element) -> dict[str, str]:
    """Return an element's attributes, by their names without a namespace."""
    return {local_name(name): value for name, value in element.items()}
