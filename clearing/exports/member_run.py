"""One member's part of a run, as a run folder on which every command works.

It is cut from the stored files, and not run again: so its figures and its provisional ISINs are the whole run's,
whatever the others held and whichever release made it. It is then verified like any other.
"""

from dataclasses import replace
from hashlib import sha256 as digest
from pathlib import Path

from clearing.exports.pack import is_net
from clearing.exports.privacy import WITHHELD, has_unowned_orders, own_rows, public_warnings, without_comments
from clearing.exports.standing import doubt_text, notices, was_replaced, whole_fingerprint
from clearing.exports.words import Language
from clearing.runs.folder import RunFolder, hashes, write_manifest
from clearing.runs.formats import SCHEMAS, later_columns, table_files
from clearing.runs.manifest import CheckRecord, InputFile, Manifest
from clearing.runs.provenance import Extract, Withheld
from clearing.support.database import connect, literal
from clearing.support.errors import InputWarning, VerificationError
from clearing.support.parquet import scan, write
from clearing.verification.checks import begin_checks, second_opinion
from clearing.verification.sql_rules import define_steps, given_name, given_rows
from clearing.verification.verify_run import HASHES

NOTICE = "NOTICE.txt"
_ENGLISH = Language("en")
_SORTS_WITHHELD = """
    SELECT DISTINCT step, class_symbol, kind, underlying, lot, qualifies, held, is_lepo, fair_value IS NOT NULL
    FROM step.scope WHERE isin_before NOT IN (SELECT isin FROM given.before_positions WHERE member = $member)
    ORDER BY ALL
"""


def write_member_run(run: RunFolder, member: str, folder: Path, language: Language) -> None:
    for file in table_files(run.version):
        (folder / file).parent.mkdir(exist_ok=True)
        rows = own_rows(run, file, scan(run.path / file), member)
        # In an older format, a column under one of today's names is the user's own.
        write(rows.drop(*later_columns(run.version, file), strict=False), folder / file)
    for event in run.events:
        (folder / event.file).write_bytes(without_comments((run.path / event.file).read_bytes()).encode())
    own = RunFolder(folder, _manifest(run, member))
    with second_opinion() as work:
        checks, balanced = begin_checks(work, own)()
    if failed := [f"{check.name}: {finding}" for check in checks for finding in check.findings]:
        raise VerificationError("\n".join(failed))
    passed = (CheckRecord(*HASHES, True), *(CheckRecord(check.name, check.question, True) for check in checks))
    write_manifest(
        replace(own, manifest=replace(own.manifest, outputs=hashes(folder), balanced=balanced, checks=passed))
    )
    if lines := list(notices(run, language)):
        (folder / NOTICE).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _manifest(run: RunFolder, member: str) -> Manifest:
    """Only what is named here is handed on, so that a field added later stays private until someone thinks of it."""
    whole = run.manifest
    fingerprint = whole_fingerprint(run)
    cautions = public_warnings(whole.coded_warnings)
    if len(cautions) < len(whole.warnings):
        cautions.append(InputWarning(WITHHELD, _ENGLISH.say(WITHHELD)))
    doubts = (replace(doubt, message=doubt_text(doubt, _ENGLISH, with_evidence=False)) for doubt in whole.doubts)
    return Manifest(
        format_version=whole.format_version,
        clearing_version=whole.clearing_version,
        business_date=whole.business_date,
        events=whole.events,
        skipped=(),
        inputs=(),
        read_options={},
        inputs_hash=digest(f"{fingerprint}\n{member}".encode()).hexdigest(),
        flat=None,
        outputs={},
        warnings=tuple(caution.text for caution in cautions),
        coded_warnings=tuple(cautions),
        balanced=None,
        checks=(),
        doubts=tuple(doubts),
        indicative=whole.indicative,
        assumptions=whole.assumptions,
        replaces=whole.replaces and replace(whole.replaces, changes=()),
        supersedes=whole.supersedes,
        attached_isins=tuple(InputFile("", file.sha256) for file in whole.attached_isins),
        extract=Extract(
            member=member,
            fingerprint=fingerprint,
            net=is_net(whole),
            withheld=_withheld(run, member),
            replaced=was_replaced(run),
            orders_withheld=has_unowned_orders(run),
        ),
    )


def _withheld(run: RunFolder, member: str) -> tuple[Withheld, ...]:
    """What the fate of each class owes to the series of a flat file that only others hold."""
    if run.manifest.extract or not run.manifest.flat:
        return run.manifest.extract.withheld if run.manifest.extract else ()
    with connect() as db:
        db.execute("CREATE SCHEMA given")
        db.execute(f"CREATE TABLE given.manifest AS SELECT {literal(run.manifest.as_json())}::JSON AS manifest")
        for file in SCHEMAS:
            db.execute(f"CREATE VIEW given.{given_name(file)} AS {given_rows(run, file)}")
        define_steps(db, run.version)
        return tuple(Withheld(*row) for row in db.execute(_SORTS_WITHHELD, {"member": member}).fetchall())
