"""Writing a whole run, and verifying it from its files."""

import dataclasses
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from clearing.apply.write_run import apply_plan, write_start
from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.reports import REPLACED_CASH
from clearing.evening.read_and_plan import Inputs
from clearing.runs.folder import RunFolder, hashes, write_manifest
from clearing.runs.formats import NEW_ISINS_FILE, REPLACED_CASH_FILE
from clearing.runs.manifest import CheckRecord
from clearing.support import parquet, progress
from clearing.support.durable import flush
from clearing.support.errors import Diagnostics, VerificationError
from clearing.verification.background_database import Working
from clearing.verification.checks import Check, begin_checks
from clearing.verification.verify_run import HASHES


def write_run(
    folder: RunFolder, inputs: Inputs, replaced_cash: pl.DataFrame | None, opinion: Working, diagnostics: Diagnostics
) -> RunFolder:
    """Write a run whose manifest has no outputs yet. Gives it with its whole manifest."""
    (folder.path / "inputs").mkdir(parents=True)
    for record, event in zip(folder.events, inputs.agenda.events, strict=True):
        (folder.path / record.file).write_bytes(event.content)
    isins = inputs.new_isins.rows if inputs.new_isins else NEW_ISINS.empty()
    parquet.write(isins.lazy().select(*NEW_ISINS.schema), folder.path / NEW_ISINS_FILE)
    cash = pl.DataFrame(schema=REPLACED_CASH) if replaced_cash is None else replaced_cash
    parquet.write(cash.lazy(), folder.path / REPLACED_CASH_FILE)
    write_start(inputs.book, inputs.plan, folder.path)
    finish_checks = begin_checks(opinion, folder)
    apply_plan(inputs.book, inputs.plan, folder.path, diagnostics, folder.manifest.replaces)
    progress.stage("Verifying")
    with ThreadPoolExecutor() as pool:
        outputs, flushed = pool.submit(hashes, folder.path), pool.submit(flush, folder.path)
        checks, balanced = finish_checks()
        flushed.result()  # early, while the disk has nothing else to do
    require_passed(checks)
    manifest = dataclasses.replace(
        folder.manifest,
        outputs=outputs.result(),
        warnings=diagnostics.warning_texts,
        coded_warnings=tuple(diagnostics.warnings),
        balanced=balanced,
        checks=(CheckRecord(*HASHES, passed=True), *(CheckRecord(c.name, c.question, c.passed) for c in checks)),
    )
    write_manifest(finished := RunFolder(folder.path, manifest))
    return finished


def require_passed(checks: Iterable[Check]) -> None:
    if failed := [f"{check.name}: {finding}" for check in checks for finding in check.findings]:
        raise VerificationError("\n".join(["The run failed its own verification, and was not published.", *failed]))
