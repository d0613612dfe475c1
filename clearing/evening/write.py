"""Writes a planned evening as a run folder, and verifies the run from the written files."""

import dataclasses
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from clearing.apply.write_run import apply_plan, write_start
from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.reports import REPLACED_CASH
from clearing.evening.read_and_plan import PlannedEvening
from clearing.runs.cash_ledger import write_inherited
from clearing.runs.folder import RunFolder, hashes, write_manifest
from clearing.runs.formats import NEW_ISINS_FILE, REPLACED_CASH_FILE
from clearing.runs.manifest import CheckRecord
from clearing.support import parquet, progress
from clearing.support.durable import flush
from clearing.support.errors import VerificationError
from clearing.verification.background_database import BackgroundDatabase
from clearing.verification.checks import HASH_CHECK, Check, begin_checks


def write_run(
    folder: RunFolder,
    planned: PlannedEvening,
    replaced_run: Path | None,
    replaced_cash: pl.DataFrame | None,
    database: BackgroundDatabase,
) -> RunFolder:
    """Write and verify a run in a staging folder, and return the run with its manifest completed.

    `replaced_run` is the folder of the run that this run corrects, and `replaced_cash` has that run's payments.
    Raises `VerificationError` if any check fails.
    """
    diagnostics = planned.session.diagnostics
    (folder.path / "inputs").mkdir(parents=True)
    for record, event in zip(folder.events, planned.agenda.events, strict=True):
        (folder.path / record.file).write_bytes(event.content)
    isins = planned.new_isins.rows if planned.new_isins else NEW_ISINS.empty()
    parquet.write(isins.lazy().select(*NEW_ISINS.schema), folder.path / NEW_ISINS_FILE)
    cash = pl.DataFrame(schema=REPLACED_CASH) if replaced_cash is None else replaced_cash
    parquet.write(cash.lazy(), folder.path / REPLACED_CASH_FILE)
    write_inherited(folder, replaced_run)
    write_start(planned.book, planned.plan, folder.path)
    finish_checks = begin_checks(database, folder)
    apply_plan(planned.book, planned.plan, folder.path, diagnostics, folder.manifest.replaces)
    progress.stage("Verifying")
    with ThreadPoolExecutor() as pool:
        # The files are hashed and flushed to disk while the checks run.
        outputs, flushed = pool.submit(hashes, folder.path), pool.submit(flush, folder.path)
        checks, balanced = finish_checks()
        flushed.result()
    require_passed(checks)
    manifest = dataclasses.replace(
        folder.manifest,
        outputs=outputs.result(),
        warnings=diagnostics.warning_texts,
        coded_warnings=tuple(diagnostics.warnings),
        balanced=balanced,
        checks=(CheckRecord(*HASH_CHECK, passed=True), *(CheckRecord(c.name, c.question, c.passed) for c in checks)),
    )
    finished = RunFolder(folder.path, manifest)
    write_manifest(finished)
    return finished


def require_passed(checks: Iterable[Check]) -> None:
    """Raise `VerificationError` with the findings of the checks that failed, if any did."""
    if failed := [f"{check.name}: {finding}" for check in checks for finding in check.findings]:
        raise VerificationError("\n".join(["The run failed its own verification, and was not published.", *failed]))
