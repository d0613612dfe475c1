"""Parses the ISO 20022 messages seev.031 (notification) and seev.039 (cancellation), of any version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from clearing.notices.messages.message import FUNCTION, NARRATIVE, PAGE, SECURITY, UNDERLYING, CustodianMessage, Field
from clearing.support.errors import input_error

_ROOTS = ("CorpActnNtfctn", "CorpActnCxlAdvc")
_MAX_DEPTH = 64
_ONE_DAY = re.compile(r"\d{4}-\d\d-\d\d(?:T[\d:.]+|(?:T00:00:00(?:\.0+)?)?(?:Z|[-+]\d\d:\d\d))?")
"""Matches a date that means one day for certain: `2027-05-14`, `2027-05-14T17:30:00` or `2027-05-14+02:00`.

A time with a zone is accepted only at midnight, since `23:00Z` is already the next day in Milan.
"""
_NAMES = {
    "NtfctnTp": FUNCTION,
    "CxlRsnCd": FUNCTION,
    "PrcgSts": "PROC",
    "Pgntn": PAGE,
    "NtfctnId": "SEME",
    "PrvsNtfctnId": "PREV",
    "CorpActnEvtId": "CORP",
    "EvtTp": "CAEV",
    "MndtryVlntryEvtTp": "CAMV",
    "PlcOfListg": "PLIS",
    "ExDvddDt": "XDTE",
    "FctvDt": "EFFD",
    "DvddTp": "DIVI",
    "OfferTp": "OFFE",
    "PctgSght": "PTSC",
    "IntrmdtSctiesDstrbtnTp": "RHDI",
    "FllwngEvtTpInd": "RHDI",
    "OptnTp": "CAOP",
    "CdtDbtInd": "CRDB",
    "NewToOd": "NEWO",
    "AddtlQtyForExstgScties": "ADEX",
    "IntrmdtSctiesToUndrlygRatio": "RTUN",
    "GrssDvddRate": "GRSS",
    "GrssDstrbtnRate": "GRSS",
    "GncCshPricPdPerPdct": "PRPP",
    "GncCshPricRcvdPerPdct": "OFFR",
    "AddtlInf": NARRATIVE,
    "AddtlTxt": NARRATIVE,
    "CxlRsn": NARRATIVE,
    "SplmtryData": "SplmtryData",
}
"""Maps each XML element that is read to the name that an MT564 gives the same field."""
_CODES = {"CRDT": "CRED", "DBIT": "DEBT", "COMP/CONF": "COMP", "PROC": "CANC"}
"""Maps ISO 20022's codes to MT564's, where they differ."""
_IGNORED_NAMES = """
    AnncmntDt RcrdDt PmtDt ValDt EarlstPmtDt AvlblDt MktDdln RspnDdln EarlyRspnDdln XpryDt SbcptCostDbtDt PstngDt
    MtgDt DvddRnkgDt PrpssDt LastTradgDt GrntedPrtcptnDt ElctnToCtrPtyMktDdln ElctnToCtrPtyRspnDdln MktClmTrckgEndDt
    RsltsPblctnDt TradgPrd ActnPrd RvcbltyPrd BookClsrPrd WhldgTaxRate ScndLvlTax AddtlTax TaxCdtRate NetDvddRate
    NetDstrbtnRate IncmTp OthrIncmTp XmptnTp CtryOfIncmSrc IssrOfferrTaxbltyInd OptnNb DfltPrcgOrStgInstr CcyOptn
    FrctnDspstn CshInLieuOfShrPric RnncblEntitlmntStsTp NewSctiesIssncInd TempFinInstrmInd EntitldQty SfkpgPlc
    CshAcctId CtrctlPmtInd AmtDtls AcctDtls AcctsDtls UinstdBal InstdBal Qty MinQtyToInst MinMltplQtyToInst
    CertfctnBrkdwnInd ChrgsApldInd LttrOfGrntedDlvryInd ShrhldrRghtsDrctvInd ApldOptnInd ChngAllwdInd WdrwlAllwdInd
    OffclCorpActnEvtId EvtPrcgTp InstrId OthrDocId EvtsLkg ClssfctnTp DnmtnCcy MktPric IndctvOrMktPric URLAdr
    IssrAgt PngAgt SubPngAgt Regar RsellngAgt PhysSctiesAgt DrpAgt SlctnAgt InfAgt Issr Offerr TrfAgt
"""
_IGNORED = frozenset(_IGNORED_NAMES.split())
"""The elements that cannot affect an adjustment: payment dates, tax, accounts, references and agents."""


@dataclass
class _Element:
    """Holds one XML element with its line number."""

    name: str
    line: int
    currency: str = ""
    text: str = ""
    children: list["_Element"] = field(default_factory=list)

    def walk(self) -> Iterator["_Element"]:
        """Yield this element and all its descendants, in document order."""
        yield self
        for child in self.children:
            yield from child.walk()

    def leaves(self) -> list["_Element"]:
        """Return every XML element at or below this one that contains text.

        An element that has both children and text is included, although the schema forbids that, so no text is lost.
        """
        return [element for element in self.walk() if element.text.strip()]


class _Tree(ContentHandler):
    """Builds a tree of `_Element` from the parser's events, and refuses XML that is nested too deeply."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file, self.open = file, [_Element("", 1)]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        if len(self.open) > _MAX_DEPTH:
            raise input_error(self.file, f"is past the limit of {_MAX_DEPTH} nested elements.", line)
        element = _Element(name.rpartition(":")[2], line, attrs.get("Ccy", ""))
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].text += content


def is_xml(text: str) -> bool:
    """Return whether a text looks like an XML message rather than a prose notice."""
    return text.lstrip().startswith("<") and re.search(r"<\?xml|CorpActn|iso:20022|<!ENTITY", text) is not None


def read_seev(text: str, name: str) -> CustodianMessage:
    """Parse a seev.031 or seev.039 into its fields. Raises `InputError` unless the text holds exactly one."""
    tree = _parse(text, name)
    roots = [element for element in tree.walk() if element.name in _ROOTS]
    if len(roots) != 1:
        why = "several messages. Save each in a file of its own" if roots else "no seev.031 or seev.039 document"
        raise input_error(name, f"holds {why}.")
    fields = list(_fields(roots[0], (), None, None))
    if not any(found.name == "SEME" for found in fields):  # Before version 15, only the header has the message's id.
        fields += [_field("SEME", e, (), None, None) for e in tree.walk() if e.name == "BizMsgIdr"][:1]
    return CustodianMessage(fields)


def _parse(text: str, name: str) -> _Element:
    """Parse the XML into a tree. Raises `InputError` if the XML is malformed or declares entities."""
    from defusedxml import sax

    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise input_error(name, "declares XML entities, which no ISO 20022 message does. It is not read.")
    # A header and its document often come one after the other, with no envelope.
    body = re.sub(r"<\?xml[^>\n]*\?>", "", text)
    tree = _Tree(name)
    try:
        sax.parseString(f"<file>{body}</file>".encode(errors="replace"), tree, forbid_dtd=True)
    except SAXParseException as error:
        raise input_error(
            name, f"is cut short, or not well-formed XML: {error.getMessage()}.", error.getLineNumber()
        ) from None
    return tree.open[0]


def _fields(parent: _Element, path: tuple[str, ...], option: int | None, movement: int | None) -> Iterator[Field]:
    """Yield the fields of an ISO 20022 message that lie below the XML element `parent`.

    `option` and `movement` are the `id()` of the enclosing elements for a shareholder's choice and for a movement of
    cash or securities. Each field records both, so that fields of one block can be grouped.
    """
    if parent.text.strip():
        yield Field(parent.name, (), parent.line, f"{'/'.join(path)}: {' '.join(parent.text.split())}")
    for element in parent.children:
        here = (*path, element.name)
        if element.name in ("FinInstrmId", "SctyId"):
            yield _field(UNDERLYING if here[0] == "CorpActnGnlInf" else SECURITY, element, here, option, movement)
        elif element.name in _NAMES:
            found = _field(_NAMES[element.name], element, here, option, movement)
            if found.name != NARRATIVE or any(map(str.isalnum, found.text)):
                yield found
        elif element.name not in _IGNORED:
            in_option = id(element) if element.name == "CorpActnOptnDtls" else option
            yield from _fields(element, here, in_option, id(element) if "MvmntDtls" in element.name else movement)


def _field(name: str, element: _Element, path: tuple[str, ...], option: int | None, movement: int | None) -> Field:
    """Convert an element into a field with the given MT564 name."""
    leaves = [leaf for leaf in element.leaves() if name != NARRATIVE or leaf.name not in ("URLAdr", "Lang", "UpdDt")]
    words = " ".join(f"{leaf.currency} {' '.join(leaf.text.split())}".strip() for leaf in leaves)
    parts = tuple(map(_as_in_mt, leaves[:1] if name == "PREV" else leaves))
    if name in (SECURITY, UNDERLYING):
        parts = (" ".join(parts),)
    elif name in (FUNCTION, "PROC", "CRDB"):
        parts = tuple(_CODES.get("/".join(parts), "/".join(parts)).split("/"))
    quote = f"{'/'.join(path[-2:]) or element.name}: {words[:200] if name == 'SplmtryData' else words}"
    return Field(name, parts, element.line, quote, option, movement)


def _as_in_mt(leaf: _Element) -> str:
    """Return an element's value in MT564's notation: 0.32 euros as `EUR0,32`, and 2027-05-14 as `20270514`."""
    text = " ".join(leaf.text.split())
    if re.match(r"Qty|Amt|PricVal|Rate$", leaf.name) and re.fullmatch(r"\+?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)", text):
        text = re.sub(r"^\.", "0.", text.removeprefix("+"))
        return leaf.currency + (text.replace(".", ",") if "." in text else f"{text},")
    if leaf.name in ("Dt", "DtTm") and _ONE_DAY.fullmatch(text):
        return text[:10].replace("-", "")
    if leaf.name == "ISIN":
        return f"ISIN {text}"
    # An amount with a comma is invalid in XML, and must not pass for a valid one in MT564's notation.
    return text.replace(",", ";") if leaf.currency else text
