"""Implements `reconcile`, which compares a run with a member's book, a member's cash, the exchange or another run."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.comparison.breaks import BREAK_SCHEMA
from clearing.comparison.series_comparison import compare_series, removed_while_held
from clearing.domain.book_columns import HOLDER
from clearing.domain.flat_layout import VERSIONED
from clearing.inputs.arrow.book_tables import BookInput, book_as_path
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.session import read_session
from clearing.reconciliation.cash_breaks import cash_breaks
from clearing.reconciliation.corrections import Correction as Correction
from clearing.reconciliation.corrections import corrections_between
from clearing.reconciliation.delivery_breaks import delivery_breaks
from clearing.reconciliation.matching import match_series
from clearing.reconciliation.member_codes import restore_leading_zeros
from clearing.reconciliation.packs import is_pack, read_pack
from clearing.reconciliation.position_breaks import position_breaks
from clearing.reconciliation.read_statement import read_holdings, read_series_list
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.replaced_notices import blame_replaced_notices
from clearing.reconciliation.scope import scope_of_holdings, scope_of_series, warn_of_uncompared_changes
from clearing.reconciliation.statement import Statement, of_member
from clearing.reconciliation.value_dates import at_level_of_ledger, expected_cash
from clearing.runs.folder import open_run
from clearing.support import progress
from clearing.support.csv_cells import guarded
from clearing.support.errors import Diagnostics, input_error, suggestion
from clearing.support.messages import message
from clearing.support.staging import new_file, require_no_input


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile`.

    Attributes:
        breaks: One row for each field of a position or series on which the two sides differ, with the likely cause.
        compared: What the run was compared with: "book", "list of differentials", "series" or "run".
        member: The member that was compared, or None if all members were.
        corrections: When two runs are compared, the cash that takes each member from the old run to the new run.
        replaced: When two runs are compared, the path of the run that is taken as the old one.
        warnings: Anything that limits how far the result can be trusted.
        rows: How many of the other side's rows, or series, were compared.
        fields: The names of the fields that were compared.
        not_compared: The names of the fields that were not compared, usually because the other side omits them.
        new_series: With `series=True`, the series that the exchange has newly listed. These are not breaks.
        removed_series: With `series=True`, the series that the exchange has removed. These are not breaks.
    """

    breaks: pl.DataFrame
    compared: str
    member: str | None
    corrections: tuple[Correction, ...]
    replaced: Path | None
    warnings: tuple[str, ...]
    rows: int = 0
    fields: tuple[str, ...] = ()
    not_compared: tuple[str, ...] = ()
    new_series: tuple[str, ...] = ()
    removed_series: tuple[str, ...] = ()


def reconcile(
    run: str | PathLike[str],
    theirs: BookInput,
    *,
    member: str | None = None,
    out: str | PathLike[str] | None = None,
    options: ReadOptions | None = None,
    series: bool = False,
) -> Reconciliation:
    """Compare a run with a member's adjusted book, a member's cash or another run, and explain each difference.

    Args:
        run: A run's folder, or a CSV or xlsx pack that was exported from a run.
        theirs: The book, list of cash or run to check: a path, or tables in memory as `run` takes them.
        member: Compare only this member. A file that holds a single member is compared with that member anyway.
        out: A CSV file to write the breaks to.
        options: How to read `theirs`, where the file's format cannot be detected.
        series: Compare only the terms of the series. `theirs` is then the exchange's book of the next day.

    Raises:
        InputError: If either side cannot be read, or the two sides cannot be compared.

    Example:
      result = clearing.reconcile("clearing-demo/stellantis", "clearing-demo/inputs/stellantis/member.csv")
      print(result.breaks.select("description", "field", "expected", "actual", "cause"))
    """
    if series and member is not None:
        raise input_error("", "series belong to no member, so the two options conflict. Give series or member.")
    with book_as_path(theirs) as their_path, read_session(options) as session:
        diagnostics = session.diagnostics
        reference = read_pack(Path(run), session) if is_pack(Path(run)) else Reference.from_run(open_run(run))
        session = session.expecting_versions(reference.series["class_symbol"].str.contains(VERSIONED).any())
        statement = read_series_list(Path(their_path), session) if series else read_holdings(Path(their_path), session)
        _warn_if_not_final(str(run), reference, statement, diagnostics)
        progress.stage("Reconciling")
        if series:
            result = _reconcile_series(reference, statement, diagnostics)
        else:
            result = _reconcile_holdings(reference, statement, member, diagnostics)
    breaks = result.breaks.sort(*HOLDER, "isin_cum", "series", maintain_order=True)
    if out is not None:
        require_no_input(Path(out), session.files)
        with new_file(Path(out)) as file:
            guarded(breaks.lazy(), keep=("expected", "actual", "difference")).sink_csv(file)
    if statement.run and not series:
        corrections, replaced = corrections_between(reference, Path(run), statement.run, result.member)
        result = replace(result, corrections=corrections, replaced=replaced)
    return replace(result, breaks=breaks, warnings=diagnostics.warning_texts)


def _warn_if_not_final(label: str, reference: Reference, statement: Statement, diagnostics: Diagnostics) -> None:
    """Warn if a run is only a preview or has been replaced, because agreeing with such a run proves nothing.

    When two runs are compared, one of the two is expected to have been replaced, so that draws no warning.
    """
    if reference.status.is_preview:
        diagnostics.warn(label, None, message("against_a_preview"))
    if statement.run and statement.run.manifest.indicative:
        diagnostics.warn(str(statement.run.path), None, message("against_a_preview"))
    if reference.status.was_replaced and not statement.run:
        diagnostics.warn(label, None, message("against_a_replaced_run"))
    if reference.status.lacks_ledger and statement.amounts is not None and not statement.run:
        diagnostics.warn(label, None, message("value_dates_not_compared.no_ledger"))


def _reconcile_series(reference: Reference, statement: Statement, diagnostics: Diagnostics) -> Reconciliation:
    comparison = compare_series(reference, statement.series)
    if not comparison.compared and comparison.breaks.is_empty() and comparison.removed.height:
        problem = "has none of the run's series, so there is nothing to compare. Check that this is the right file."
        raise input_error(statement.label, problem)
    if removed := removed_while_held(reference, comparison):
        diagnostics.warn(statement.label, None, message("held_series_removed", series=removed))
    warn_of_uncompared_changes(reference, statement, diagnostics)
    scope = scope_of_series(reference, statement)
    return Reconciliation(
        comparison.breaks,
        compared="series",
        member=None,
        corrections=(),
        replaced=None,
        warnings=(),
        rows=comparison.compared,
        fields=scope.compared,
        not_compared=scope.not_compared,
        new_series=tuple(comparison.new["description"]),
        removed_series=tuple(comparison.removed["description"]),
    )


def _reconcile_holdings(
    reference: Reference, statement: Statement, requested_member: str | None, diagnostics: Diagnostics
) -> Reconciliation:
    run_holders = reference.holders()
    statement = restore_leading_zeros(statement, run_holders, diagnostics)
    member = _member_to_compare(reference, run_holders, statement, requested_member)
    statement = at_level_of_ledger(reference, statement)
    matches = match_series(reference, statement.series)
    scope = scope_of_holdings(reference, statement, member)
    not_compared = scope.not_compared

    breaks = pl.DataFrame(schema=BREAK_SCHEMA)
    if statement.positions is not None:
        breaks = position_breaks(reference, statement, matches, member)
        warn_of_uncompared_changes(reference, statement, diagnostics)
    if statement.amounts is not None:
        expected = expected_cash(reference, statement, member, diagnostics)
        stated = of_member(statement.amounts, member)
        breaks = pl.concat([breaks, cash_breaks(reference, statement, expected.rows, stated, matches, breaks)])
        if expected.omits_earlier_days:
            not_compared += ("earlier_value_dates",)
    if reference.history and not statement.run:
        breaks = blame_replaced_notices(breaks, reference.history.replaced, statement, diagnostics)
    for table in statement.other_tables:
        if table in scope.compared:
            breaks = pl.concat([breaks, delivery_breaks(reference, statement, table, member)])
    return Reconciliation(
        breaks,
        compared=statement.kind,
        member=member,
        corrections=(),
        replaced=None,
        warnings=(),
        rows=of_member(statement.rows, member).select(pl.len()).collect(engine="streaming").item(),
        fields=scope.compared,
        not_compared=not_compared,
    )


def _member_to_compare(
    reference: Reference, run_holders: pl.DataFrame, statement: Statement, requested: str | None
) -> str | None:
    """Return the member to compare: the one requested, or the only one that a side holds. None means all members."""
    extract = statement.run.manifest.extract if statement.run else None
    member_of_other_run = extract.member if extract else None
    exported_for = reference.member or member_of_other_run
    for other in (requested, member_of_other_run):
        if exported_for is not None and other not in (None, exported_for):
            problem = f"one side was exported for member {exported_for} alone, so member {other} cannot be compared."
            raise input_error("", f"{problem} Use the whole run, or that member's own pack.")

    stated_members = statement.holders()["member"].unique().to_list()
    if requested is not None:
        known = {*stated_members, *run_holders["member"]}
        if requested not in known:
            raise input_error("", f"the run has no member {requested}.{suggestion(requested, known)}")
        return requested
    return stated_members[0] if len(stated_members) == 1 and not statement.run else exported_for
