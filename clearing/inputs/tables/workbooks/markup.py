"""Recognises the HTML, XML and MHTML files that web applications export under the name of a spreadsheet."""

import re

_MARKUP = re.compile(
    rb"\s*(?:<(?:\?xml|!doctype|!--|(?:html|head|body|meta|link|style|script|title|table|div|span|font|form|"
    rb"center|p|br|h[1-6]|workbook)[\s>/])|mime-version:|content-type: *(?:multipart|text/html))",
    re.IGNORECASE,
)
"""Matches the start of such a file: `<html>`, `<meta http-equiv=…` or `MIME-Version: 1.0`, but not `<TICKER>`."""


def is_markup(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is HTML, XML or MHTML, in UTF-8 or UTF-16."""
    without_byte_order_mark = head.lstrip(b"\xef\xbb\xbf\xff\xfe")
    return _MARKUP.match(without_byte_order_mark.replace(b"\0", b"")) is not None
