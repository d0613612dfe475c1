"""A run's reports as files that people can read, print and send."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Literal

from clearing.exports.definitions import DEFINITIONS
from clearing.exports.member_run import write_member_run
from clearing.exports.pack import Pack, margins_of
from clearing.exports.words import Language, LanguageCode
from clearing.runs.folder import RunFolder, open_run
from clearing.support import progress
from clearing.support.errors import input_error
from clearing.support.hashing import sha256
from clearing.support.staging import added_files, new_folder
from clearing.verification.verify_run import Verification, verify

_WRITERS = {"csv": "delimited", "xlsx": "workbook", "txt": "tabulati", "html": "page"}


@dataclass(frozen=True)
class Exported:
    """The result of `export`: the files written, the verification that came first, and the rows of 0.00 left out."""

    files: tuple[Path, ...]
    verification: Verification
    zeros_omitted: int = 0


def export(
    run: str | PathLike[str],
    format: Literal["csv", "xlsx", "txt", "html", "run"],
    out: str | PathLike[str],
    *,
    member: str | None = None,
    per_member: bool = False,
    lang: LanguageCode = "en",
    omit_zero: bool = False,
) -> Exported:
    """Write a run's reports into the folder `out`: all of them, one member's, or a folder for each member.

    The format `run` is a member's own run folder. `omit_zero` leaves the rows of 0.00 out of RP-MC10.
    The run is verified again first. If it fails, nothing is written but the sign-off page, which says so.
    """
    if format not in (*_WRITERS, "run") or lang not in ("en", "it") or (member is not None and per_member):
        formats = ", ".join((*_WRITERS, "run"))
        raise input_error("", f"give a format of {formats}, a language of en or it, and member or per_member.")
    if format == "run" and (omit_zero or (member is None and not per_member)):
        raise input_error(
            "", "--format run is one member's whole run. Give --member or --per-member, and no --omit-zero."
        )
    folder, verification = open_run(run, whole=False), verify(run)
    if not verification.passed and (format != "html" or member is not None or per_member):
        return Exported((), verification)
    if member is not None:
        folder.require_member(member)
    elif folder.manifest.extract:
        member = folder.manifest.extract.member
    progress.stage("Exporting")
    places = _folder_names(folder.members()) if per_member else {member: ""}
    with_margins = verification.passed and format not in ("txt", "run")
    whole = Pack(folder, verification, Language(lang), member, None, False, omit_zero)
    whole = _with_margins(whole) if with_margins else whole
    with (new_folder if format == "run" else added_files)(Path(out)) as staged:
        for recipient, place in progress.through(places.items()):
            (staged / place).mkdir(exist_ok=True)
            pack = replace(whole, member=recipient)
            # What one member's book lacks is no concern of another's.
            _write(_with_margins(pack) if per_member and whole.margins_incomplete else pack, format, staged / place)
            _check_place(folder, staged / place, Path(out) / place, format)
        files = sorted(Path(out) / path.relative_to(staged) for path in staged.rglob("*") if path.is_file())
    return Exported(tuple(files), verification, whole.zeros_omitted if verification.passed else 0)


def _with_margins(pack: Pack) -> Pack:
    margins, incomplete = margins_of(pack.run, pack.member)
    return replace(pack, margins=margins, margins_incomplete=incomplete)


def _write(pack: Pack, format: str, folder: Path) -> None:
    if format == "run" and pack.member is not None:
        write_member_run(pack.run, pack.member, folder, pack.language)
    else:
        import_module(f"clearing.exports.{_WRITERS[format]}").write(pack, folder)


def _check_place(run: RunFolder, staged: Path, target: Path, format: str) -> None:
    """Refuse to write over a book of the user's, or to leave part of an earlier export among this one's files."""
    is_export = (target / f"rp_ms59.{format}").exists()
    inputs = {file.sha256 for file in run.manifest.inputs}
    for table in (target / "book").glob("*") if format == "csv" else ():
        if not is_export or (table.is_file() and sha256(table) in inputs):
            raise input_error(table.parent, "holds a book, which the export would write over. Choose another --out.")
    for name in (f"{report.name}.{format}" for report in DEFINITIONS) if is_export else ():
        if (target / name).exists() and not (staged / name).exists():
            raise input_error(target / name, "is left from another export. Remove it, or choose another --out.")


def _folder_names(members: list[str]) -> dict[str | None, str]:
    """A folder for each member that is safe, and its own, on any file system. A plain code names its folder."""
    spellings = Counter(member.lower() for member in members)
    names: dict[str | None, str] = {}
    for member in members:
        safe = re.sub(r"[^A-Za-z0-9_-]|^-", "_", member)[:60]
        reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", member.lower())
        is_plain = safe == member and spellings[member.lower()] == 1 and not reserved
        names[member] = member if is_plain else f"{safe}~{hashlib.sha256(member.encode()).hexdigest()[:12]}"
    return names
