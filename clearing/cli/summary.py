"""Formats a run's summary for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from clearing.support.display import table
from clearing.support.errors import counted, format_list

if TYPE_CHECKING:
    from clearing.runs.summary import EventSummary, RunSummary

_MOST_MEMBERS = 40


def summary_lines(run: "RunSummary") -> Iterator[str]:
    if run.indicative:
        assumed = ", ".join(f"{each.term} = {each.value}" for each in run.assumptions)
        yield f"INDICATIVE: a preview{f', assuming {assumed}' * bool(assumed)}. Nothing is applied or payable."
    if run.status == "unchanged":
        yield f"{run.path} already holds the run of these inputs. Nothing was changed."
    yield f"Evening of {run.business_date}: {counted(len(run.events), 'event')} on {counted(run.positions, 'position')}"
    yield from run.skipped
    if run.remembered_baskets:
        symbols = dict.fromkeys(basket.class_symbol for basket in run.remembered_baskets)
        yield f"The desk remembers a basket for {format_list(symbols)}."
    for event in run.events:
        yield ""
        yield from _event_lines(event)
    yield ""
    done = [f"{counted(run.positions_adjusted, 'position')} adjusted (RP-MS59)"]
    done += [f"{run.positions_closed:,} closed out"] if run.positions_closed else []
    yield f"{', '.join(done)}, {counted(run.orders_cancelled, 'order')} cancelled."
    if run.provisional_isins and not run.indicative:
        yield f"{counted(run.provisional_isins, 'new ISIN')} provisional (ZZ…): see `clearing isins`."
    if run.obligations:
        yield from ("", "Pending deliveries, in all (the report delivery_obligations has each)")
        rows = ((each.security, each.asset, each.received, each.given) for each in run.obligations)
        yield from table(("of", "", "received", "given"), rows, "  ")
    yield from _cash_lines(run)
    yield from _correction_lines(run)
    if run.coming:
        coming = (f"{c.id} on {c.cum_date}{f' (lacks {format_list(c.missing)})' * bool(c.missing)}" for c in run.coming)
        yield from ("", f"Still to come, pending: {format_list(coming)}.")
    yield ""
    doubts = dict.fromkeys(f"{doubt.code}{' (accepted)' * doubt.accepted}" for doubt in run.doubts)
    verdict = f"All {run.checks_passed} checks passed"
    verdict += f", but the inputs are IN DOUBT: {', '.join(doubts)}." if doubts else "."
    yield verdict + (f" {counted(len(run.warnings), 'warning')}." if run.warnings else "")
    if run.path is None:
        yield "Dry run: nothing was written."
    else:
        yield f"The run is in {run.path}: the adjusted book in after/, the reports in reports/."
    if run.flat_file:
        yield f"Your flat file, adjusted: {run.flat_file}. It has no journal, so start the next run from after/."
    if run.replaced:
        yield f"The run it replaces is kept beside it, in {run.replaced.name}."


def _event_lines(event: "EventSummary") -> Iterator[str]:
    into = f" into {event.new_underlying}" if event.new_underlying not in (None, event.underlying) else ""
    yield f"{event.id}: {event.type} on {event.underlying}{into}, rulebook {event.rulebook}, ex date {event.ex_date}"
    yield from (f"  {step}" for step in event.derivation)
    if event.not_adjusted:
        yield f"  Nothing is adjusted: {event.not_adjusted}."
    if event.class_moves:
        moves = (
            (m.kind, m.class_symbol_cum, "→", m.class_symbol_ex, m.lot_cum, "→", m.lot_ex) for m in event.class_moves
        )
        yield from table(("kind", "class", "", "", "lot", "", ""), moves, "  ")
    if event.contracts_multiplier != 1 and not event.not_adjusted:
        yield f"  Longs and shorts are multiplied by {event.contracts_multiplier}."
    if event.deliverables:
        changes = ((d.kind, d.class_symbol_ex, d.deliverable_cum, "→", d.deliverable_ex) for d in event.deliverables)
        yield from table(("kind", "class", "delivers, per share of the lot", "", ""), changes, "  ")
    if event.series:
        yield "  Series: " + ", ".join(
            f"{count:,} {status.replace('_', ' ')}" for status, count in event.series.items()
        )


def _cash_lines(run: "RunSummary") -> Iterator[str]:
    if not run.cash:
        if run.obligations:
            yield ""
        yield "No differentials or other cash to settle."
        return
    yield ""
    yield "Differentials and other cash per member (RP-MS12; positive is a credit)"
    if run.replaces and run.replaces.value_date:
        yield "  For information, NOT TO BE SETTLED AGAIN: only the corrections below settle."
    largest = set(sorted(run.cash, key=lambda cash: -abs(cash.amount))[:_MOST_MEMBERS])
    rows = ((c.member, c.amount, c.currency, c.settlement_date, c.item) for c in run.cash if c in largest)
    yield from table(("member", "amount", "", "settles", "item"), rows, "  ")
    if len(run.cash) > len(largest):
        yield (
            f"  The {len(largest)} largest of {len(run.cash):,}. For all: clearing sql RUN --name "
            "differentials_by_member"
        )
    totals = ", ".join(f"{amount} {currency}" for currency, amount in run.residual.items())
    if run.balanced:
        yield f"Residual: {totals}, left by rounding and not spread over members."
    else:
        yield f"Residual: {totals}. Longs do not equal shorts in this book, so this is its net cash, not rounding."


def _correction_lines(run: "RunSummary") -> Iterator[str]:
    if run.replaces is None:
        return
    yield from ("", f"This run REPLACES that of {run.replaces.business_date}. What changed:")
    yield from (f"  {change}" for change in run.replaces.changes)
    changed = [each for each in run.corrections if each.amount]
    if not changed:
        yield "  No member's cash has changed. It is due once, not again."
        yield from _lines_of_all_corrections(run)
        return
    largest = set(sorted(changed, key=lambda each: -abs(each.amount))[:_MOST_MEMBERS])
    rows = ((c.member, c.amount_old, c.amount_new, c.amount, c.currency, c.item) for c in changed if c in largest)
    yield from table(("member", "old", "new", "correction", "", "item"), rows, "  ")
    if len(changed) > len(largest):
        yield f"  The {len(largest)} largest of {len(changed):,}. The report corrections has all."
    if run.replaces.value_date:
        yield f"The old cash has been paid. Only the corrections settle, on {run.replaces.value_date}."
        yield from _lines_of_all_corrections(run)
    else:
        yield "The new amounts supersede the old. If those have been paid, repeat this with --value-date."


def _lines_of_all_corrections(run: "RunSummary") -> Iterator[str]:
    """Yield what is due on each value date, if an earlier correction of this evening still stands beside this one."""
    if not (run.replaces and run.replaces.value_date and run.replaces.correction_dates):
        return
    value_dates = {run.replaces.value_date, *run.replaces.correction_dates}
    due = [cash for cash in run.cash_due if cash.settlement_date in value_dates]
    largest = set(sorted(due, key=lambda cash: -abs(cash.amount))[:_MOST_MEMBERS])
    rows = ((c.member, c.amount, c.currency, c.settlement_date, c.item) for c in due if c in largest)
    yield "The earlier corrections also stand. With them, the cash due is:"
    yield from table(("member", "amount", "", "settles", "item"), rows, "  ")
    if len(due) > len(largest):
        yield f"  The {len(largest)} largest of {len(due):,}. For all: clearing sql RUN --name cash_due"
