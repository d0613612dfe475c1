"""Why a member's book, its list of differentials or another run differs from a run."""

from dataclasses import dataclass, replace
from decimal import Decimal
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.domain.book_columns import HOLDER
from clearing.exports.standing import whole_fingerprint
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read_state import reading
from clearing.inputs.tables.versions import VERSIONED
from clearing.reconciliation.amounts import amount_breaks
from clearing.reconciliation.breaks import BREAKS
from clearing.reconciliation.holders import their_holders, with_our_codes
from clearing.reconciliation.listed_series import compare_series
from clearing.reconciliation.matching import match
from clearing.reconciliation.ours import Ours
from clearing.reconciliation.packs import is_pack, read_pack
from clearing.reconciliation.positions import position_breaks
from clearing.reconciliation.scope import scope_of
from clearing.reconciliation.theirs import Theirs, read_listing, read_theirs
from clearing.runs.folder import RunFolder, open_run
from clearing.runs.replaced_names import former_name
from clearing.support import progress, units
from clearing.support.csv_cells import guarded
from clearing.support.errors import Diagnostics, format_list, input_error, suggestion
from clearing.support.staging import new_file, require_no_input


@dataclass(frozen=True)
class Correction:
    """The cash that takes a member from what one run `settled` to what is `due` under the run that replaces it."""

    member: str
    currency: str
    settled: Decimal
    due: Decimal
    correction: Decimal


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile`. `breaks` has one row for each field of a position that differs.

    `member` is the one member compared, if not all were. Against a run, `corrections` lead from the run `replaced`.
    `fields` were compared in so many `rows` of theirs, and `not_compared` were not. Only a comparison of series has
    `new_series` and `removed_series`, which are no breaks.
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
    theirs: str | PathLike[str],
    *,
    member: str | None = None,
    out: str | PathLike[str] | None = None,
    options: ReadOptions | None = None,
    series: bool = False,
) -> Reconciliation:
    """Compare a run, or a CSV or xlsx pack of one, with a member's adjusted book, its cash, or another run.

    A file that holds a single member is compared with that member's positions alone. With `series`, only the terms
    of the series are compared, with the exchange's book of the next day. `out` gets the breaks as CSV.
    """
    if series and member is not None:
        raise input_error("", "series belong to no member. Give series or member.")
    with reading(options) as state:
        ours = read_pack(Path(run), state) if is_pack(Path(run)) else Ours.of_run(open_run(run))
        state.expects_versions = ours.series["class_symbol"].str.contains(VERSIONED).any()
        other = (read_listing if series else read_theirs)(Path(theirs), state)
        _warn_of_standing(str(run), ours, other, state.diagnostics)
        progress.stage("Reconciling")
        result = (
            _of_series(ours, other, state.diagnostics)
            if series
            else _of_holdings(ours, other, member, state.diagnostics)
        )
        scope = scope_of(ours, other, result.member, state.diagnostics, series=series)
    breaks = result.breaks.sort(*HOLDER, "isin_cum", "series", maintain_order=True)
    if out is not None:
        require_no_input(Path(out), state.files)
        with new_file(Path(out)) as file:
            guarded(breaks.lazy(), keep=("expected", "actual", "difference")).sink_csv(file)
    if other.run and not series:
        corrections, replaced = _corrections(ours, Path(run), other.run, result.member)
        result = replace(result, corrections=corrections, replaced=replaced)
    warnings = state.diagnostics.warning_texts
    return replace(result, breaks=breaks, warnings=warnings, fields=scope.compared, not_compared=scope.not_compared)


def _warn_of_standing(label: str, ours: Ours, theirs: Theirs, diagnostics: Diagnostics) -> None:
    """To agree with a run that does not count proves nothing. Between two runs, one is expected to be replaced."""
    preview = "is an INDICATIVE preview: nothing in it is applied."
    if ours.standing.indicative:
        diagnostics.warn_text("against_a_preview", label, None, preview)
    if theirs.run and theirs.run.manifest.indicative:
        diagnostics.warn_text("against_a_preview", str(theirs.run.path), None, preview)
    if ours.standing.was_replaced and not theirs.run:
        diagnostics.warn_text(
            "against_a_replaced_run", label, None, "was REPLACED by a later run. Reconcile with that one."
        )


def _sole_member(ours: Ours, theirs: Theirs, wanted: str | None) -> str | None:
    """The one member that either side holds, if it is a member's own."""
    extract = theirs.run and theirs.run.manifest.extract
    theirs_alone = extract.member if extract else None
    sole = ours.member or theirs_alone
    for other in (wanted, theirs_alone):
        if sole is not None and other not in (None, sole):
            raise input_error("", f"one side is of member {sole} alone, so member {other} cannot be compared.")
    return sole


def _of_series(ours: Ours, theirs: Theirs, diagnostics: Diagnostics) -> Reconciliation:
    listing = compare_series(ours, theirs.series)
    if not listing.compared and listing.breaks.is_empty() and listing.removed.height:
        raise input_error(theirs.label, "has none of the run's series, so there is nothing to compare.")
    open_positions = ours.positions().filter(pl.col("long") + pl.col("short") > 0).select(series="isin")
    is_open = pl.col("open_interest") > 0
    held = pl.concat([open_positions, ours.scan("after.series").filter(is_open).select(series="isin")])
    live = listing.removed.join(ours.series.filter(pl.col("expiry") > ours.business_date), on="series", how="semi")
    lost = live.filter("adjusted").lazy().join(held, on="series", how="semi").collect(engine="streaming")
    if lost.height:
        message = f"no longer lists {format_list(lost['description'].sort())}, which we adjusted and someone holds."
        diagnostics.warn_text("held_series_removed", theirs.label, None, message)
    new, removed = (tuple(rows["description"]) for rows in (listing.new, listing.removed))
    result = Reconciliation(listing.breaks, "series", None, (), None, ())
    return replace(result, rows=listing.compared, new_series=new, removed_series=removed)


def _of_holdings(ours: Ours, theirs: Theirs, member: str | None, diagnostics: Diagnostics) -> Reconciliation:
    holders, sole = ours.holders(), _sole_member(ours, theirs, member)
    theirs = with_our_codes(theirs, their_holders(theirs), holders, diagnostics)
    members = their_holders(theirs)["member"].unique().to_list()
    if member is not None and member not in (known := {*members, *holders["member"]}):
        raise input_error("", f"the run has no member {member}.{suggestion(member, known)}")
    if member is None and len(members) == 1 and not theirs.run:
        member = members[0]
    elif member is None:
        member = sole
    matches = match(ours, theirs.series)
    found = [pl.DataFrame(schema=BREAKS)]
    if theirs.positions is not None:
        found.append(position_breaks(ours, theirs, matches, member))
    if theirs.amounts is not None:
        found.append(amount_breaks(ours, theirs, matches, member, found[-1]))
    rows = theirs.amounts if theirs.positions is None else theirs.positions
    assert rows is not None
    whose = pl.lit(True) if member is None else pl.col("member") == member
    count = rows.filter(whose).select(pl.len()).collect(engine="streaming").item()
    return Reconciliation(pl.concat(found), theirs.what, member, (), None, (), rows=count)


def _corrections(ours: Ours, first: Path, second: RunFolder, member: str | None) -> tuple[tuple[Correction, ...], Path]:
    """Their run replaces our run or pack, unless the runs or their folders' names say the opposite."""
    sides = [(ours.scan, first), (second.scan, second.path)]
    if _replaces(ours, first, second):
        sides.reverse()
    settled, due = (
        scan("rp_ms11")
        .group_by("member", "currency")
        .agg(pl.col("amount").cast(units.CASH_TOTAL).sum().alias(name))
        .collect()
        for (scan, _), name in zip(sides, ("settled", "due"), strict=True)
    )
    both = settled.join(due, on=["member", "currency"], how="full", coalesce=True).with_columns(
        pl.col("settled", "due").fill_null(0)
    )
    both = both.with_columns(correction=pl.col("due") - pl.col("settled")).filter(pl.col("correction") != 0)
    rows = both.sort("member", "currency").iter_rows()
    return tuple(Correction(*row) for row in rows if member in (None, row[0])), sides[0][1]


def _replaces(new: Ours, place: Path, old: RunFolder) -> bool:
    cancels = any(event.id in new.standing.cancels for event in old.events)
    is_named = any(map(whole_fingerprint(old).startswith, new.standing.supersedes))
    return cancels or is_named or former_name(old.path.resolve()) == place.resolve().name
