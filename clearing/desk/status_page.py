"""A desk's status as one HTML file, in the style of the sign-off page."""

from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from clearing.desk.desk_status import DeskStatus
from clearing.support.display import cell, printable
from clearing.support.errors import input_error
from clearing.support.paths import as_text
from clearing.support.staging import new_file


def write_page(status: DeskStatus, file: Path) -> None:
    if file.suffix.lower() not in (".html", ".htm"):
        raise input_error(file, "is not the name of a page. End it with .html.")
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("clearing.desk"), PackageLoader("clearing.exports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = lambda value: printable(as_text(cell(value)))
    with new_file(file) as staged:
        staged.write_bytes(environment.get_template("status.html").render(status=status).encode())
