"""Opens a desk's folder, and reads the settings in its `desk.toml`."""

from dataclasses import dataclass, fields, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import get_args

from clearing.domain.expiries import ExpiryOption
from clearing.inputs.rulebooks import built_in_names, find_rulebook
from clearing.inputs.tables.mapping import mapping_path
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.desk_folder import EVENTS, SETTINGS, is_desk
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, input_error
from clearing.support.toml_file import Section

_KEYS = ("start", "rulebook", "whole_market", "approvals", *(field.name for field in fields(ReadOptions)))


@dataclass(frozen=True)
class Desk:
    """Holds a desk's folder and its settings.

    Events dated before `start` are ignored. `rulebook` applies to events that name none, and is a built-in name or a
    full path. `approvals` is how many different operators must approve each event.
    """

    path: Path
    start: date | None = None
    rulebook: str | None = None
    whole_market: bool = False
    options: ReadOptions = ReadOptions()  # noqa: RUF009  # immutable
    approvals: int = 0

    def read_options(self, given: ReadOptions | None) -> ReadOptions:
        """Return the desk's read options, overridden by any that are given for one evening."""
        return replace(self.options, **{name: value for name, value in vars(given or ReadOptions()).items() if value})


def open_desk(desk: str | PathLike[str]) -> Desk:
    """Return a desk with its settings. The folder must exist, so that a mistyped path never starts an empty desk."""
    path = Path(desk)
    if not is_desk(path) and not (path.is_dir() and not any(each.name[0] != "." for each in path.iterdir())):
        raise input_error(path, f"is not a desk. To start one, make the folder {path / EVENTS} for its event files.")
    if not (path / SETTINGS).exists():
        return Desk(path)
    diagnostics = Diagnostics()
    top, _ = toml_file.load(path / SETTINGS, diagnostics)
    top.only(_KEYS)
    rulebook = top.get("rulebook", toml_file.text)
    if rulebook and rulebook.lower() not in built_in_names():
        with diagnostics.collecting():
            find_rulebook(rulebook, path, top.file, top.line("rulebook"))
        rulebook = str((path / rulebook if (path / rulebook).is_file() else Path(rulebook)).resolve())
    found = Desk(
        path,
        start=top.get("start", toml_file.day),
        rulebook=rulebook,
        whole_market=bool(top.get("whole_market", toml_file.flag)),
        options=_read_options(top, path),
        approvals=top.get("approvals", toml_file.whole(100)) or 0,
    )
    diagnostics.stop_on_faults()
    return found


def _read_options(top: Section, folder: Path) -> ReadOptions:
    mapping = top.get("mapping", toml_file.text)
    return ReadOptions(
        decimal=top.get("decimal", toml_file.one_of(("point", "comma"))),
        dates=top.get("dates", toml_file.one_of(("dmy", "mdy"))),
        encoding=top.get("encoding", toml_file.text),
        mapping=mapping_path(mapping, folder) if mapping else None,
        sum_rows=bool(top.get("sum_rows", toml_file.flag)),
        expiry=top.get("expiry", toml_file.one_of(get_args(ExpiryOption))),
    )
