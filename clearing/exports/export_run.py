"""Provides `clearing.export`, which verifies a run and writes its reports as files to read, print or send."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Literal

from clearing.exports.ccg_files import write_ccg_files
from clearing.exports.language import Language
from clearing.exports.ledger_tables import LedgerTables
from clearing.exports.member_run import write_member_run
from clearing.exports.pack import Pack
from clearing.exports.report_layouts import REPORT_LAYOUTS
from clearing.runs.folder import RunFolder, open_run
from clearing.support import progress
from clearing.support.errors import input_error
from clearing.support.hashing import sha256
from clearing.support.messages import LANGUAGES, LanguageCode
from clearing.support.staging import added_files, new_folder
from clearing.support.work_folders import scratch_folder
from clearing.verification.verify_run import Verification, verify

_WRITER_MODULES = {"csv": "csv_pack", "xlsx": "workbook", "txt": "tabulati", "html": "sign_off_page"}
"""The module that writes each format. A module is imported only when needed, as some load a large library."""
_FORMATS = (*_WRITER_MODULES, "run", "ccg")
NOTICE_FILE = "NOTICE.txt"
_MAX_FOLDER_NAME_LENGTH = 60
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


@dataclass(frozen=True)
class Exported:
    """Holds the result of `export`.

    `files` are the files that were written. `verification` has the results of the checks made on the run beforehand.
    The option `omit_zero` drops rows with an amount of 0.00 from RP-MC10, the report of cash by position, and
    `zeros_omitted` counts those rows.
    """

    files: tuple[Path, ...]
    verification: Verification
    zeros_omitted: int = 0


def export(
    run: str | PathLike[str],
    format: Literal["csv", "xlsx", "txt", "html", "run", "ccg"],
    out: str | PathLike[str],
    *,
    member: str | None = None,
    per_member: bool = False,
    lang: LanguageCode = "en",
    omit_zero: bool = False,
) -> Exported:
    """Write a run's reports into the folder `out`, in English or Italian.

    By default the reports cover all members. `member` limits them to what that member may see, and `per_member` writes
    such a pack for every member, each in a subfolder. The format `run` writes a member's rows as a run folder. The
    format `ccg` writes the adjusted class file and risk array in the layout that members' margin systems load.
    `omit_zero` leaves rows with an amount of 0.00 out of RP-MC10.

    The run is verified first. If a check fails, no report is written, and the result's `verification` says why. Only
    the clearing house's sign-off page can still be written, and it then shows the failed checks and no figures.

    Example:
      exported = clearing.export("clearing-demo/saipem", "xlsx", "pack-01001", member="01001", lang="it")
      print(exported.files)
    """
    _check_options(format, lang, member, per_member=per_member, omit_zero=omit_zero)
    folder, verification = open_run(run, whole=False), verify(run)
    is_house_page = format == "html" and member is None and not per_member
    if not verification.passed and not is_house_page:
        return Exported((), verification)
    if member is not None:
        folder.require_member(member)
    elif folder.manifest.extract:
        member = folder.manifest.extract.member

    progress.stage("Exporting")
    with scratch_folder() as scratch:
        ledger = LedgerTables(folder, member, scratch)
        pack = Pack(folder, verification, Language(lang), member, ledger, omit_zero)
        if verification.passed and format in ("csv", "xlsx", "html"):
            pack = pack.with_margins()
        files = _write_packs(pack, format, Path(out), per_member=per_member)
    return Exported(tuple(files), verification, pack.zeros_omitted if verification.passed else 0)


def _write_packs(pack: Pack, format: str, out: Path, *, per_member: bool) -> list[Path]:
    """Write the reports for one recipient into `out`, and return the paths of the files.

    With `per_member`, each member gets its own reports in a subfolder. If any write fails, `out` is left as it was.
    """
    subfolders = _member_folder_names(pack.run.members()) if per_member else {pack.member: ""}
    stage_output = new_folder if format == "run" else added_files
    with stage_output(out) as staged:
        for recipient, subfolder in progress.through(subfolders.items()):
            recipient_pack = replace(pack, member=recipient)
            if per_member and pack.margins_incomplete:
                # A risk array that is missing for one member must not deprive the other members of their margins.
                recipient_pack = recipient_pack.with_margins()
            (staged / subfolder).mkdir(exist_ok=True)
            _write(recipient_pack, format, staged / subfolder)
            _check_target(pack.run, staged / subfolder, out / subfolder, format)
        return sorted(out / path.relative_to(staged) for path in staged.rglob("*") if path.is_file())


def _check_options(format: str, lang: str, member: str | None, *, per_member: bool, omit_zero: bool) -> None:
    """Raise `InputError` for an unknown format or language, or for options that cannot be combined."""
    if format not in _FORMATS or lang not in LANGUAGES or (member is not None and per_member):
        formats, languages = ", ".join(_FORMATS), " or ".join(LANGUAGES)
        raise input_error("", f"give a format of {formats}, a language of {languages}, and member or per_member.")
    if format == "run" and (omit_zero or (member is None and not per_member)):
        raise input_error(
            "", "--format run is one member's whole run. Give --member or --per-member, and no --omit-zero."
        )
    if format == "ccg" and (omit_zero or member is not None or per_member):
        raise input_error(
            "", "--format ccg lists series, not positions. Give no --member, --per-member or --omit-zero."
        )


def _write(pack: Pack, format: str, folder: Path) -> None:
    """Write one recipient's reports into `folder`, in the given format.

    The reader must be told if the run is a preview, a correction, or has been replaced. The formats `run` and `ccg`
    have no place for such a remark, so it is written to `NOTICE.txt`.
    """
    if format in _WRITER_MODULES:
        import_module(f"clearing.exports.{_WRITER_MODULES[format]}").write(pack, folder)
        return
    if format == "ccg":
        write_ccg_files(pack.run, folder)
    elif pack.member is not None:
        write_member_run(pack.run, pack.member, folder)
    if pack.status_lines:
        (folder / NOTICE_FILE).write_text("".join(f"{line}\n" for line in pack.status_lines), encoding="utf-8")


def _check_target(run: RunFolder, staged: Path, target: Path, format: str) -> None:
    """Raise `InputError` if it is unsafe to move a finished export from the folder `staged` into `target`.

    It is unsafe if a book in `target` would be overwritten, or if a report from an earlier export would remain among
    the new reports. The `book/` of an earlier export may be overwritten, unless this run was made from that book.
    """
    holds_an_export = (target / f"rp_ms59.{format}").exists()
    if format == "csv":
        input_hashes = {file.sha256 for file in run.manifest.inputs}
        for table in (target / "book").glob("*"):
            if not holds_an_export or (table.is_file() and sha256(table) in input_hashes):
                problem = "holds a book, which the export would write over. Choose another --out."
                raise input_error(table.parent, problem)
    if format == "ccg" and (target / NOTICE_FILE).exists() and not (staged / NOTICE_FILE).exists():
        raise input_error(target / NOTICE_FILE, "is left from another export. Remove it, or choose another --out.")
    if holds_an_export:
        for name in (f"{report.name}.{format}" for report in REPORT_LAYOUTS):
            if (target / name).exists() and not (staged / name).exists():
                raise input_error(target / name, "is left from another export. Remove it, or choose another --out.")


def _member_folder_names(members: list[str]) -> dict[str | None, str]:
    """Return a distinct folder name for each member that is valid on any file system.

    A code such as `01001` is used as it is. A code that has unsafe characters, or differs from another code only in
    case, is cleaned and given a hash: `a/b` becomes `a_b~` and 12 hexadecimal digits.
    """
    count_ignoring_case = Counter(member.lower() for member in members)
    names: dict[str | None, str] = {}
    for member in members:
        cleaned = re.sub(r"[^A-Za-z0-9_-]|^-", "_", member)[:_MAX_FOLDER_NAME_LENGTH]
        is_unique = count_ignoring_case[member.lower()] == 1
        if cleaned == member and is_unique and not _RESERVED_ON_WINDOWS.fullmatch(member.lower()):
            names[member] = member
        else:
            names[member] = f"{cleaned}~{hashlib.sha256(member.encode()).hexdigest()[:12]}"
    return names
