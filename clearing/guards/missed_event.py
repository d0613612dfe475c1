"""The guard `missed_event`: an event's cum date has passed, and nothing shows that the event was applied."""

from collections.abc import Iterator
from dataclasses import replace

from clearing.guards.alerts import alert
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.inputs.events.event_file import EventFile
from clearing.runs.provenance import Alert
from clearing.support.messages import Message, message


def missed_events(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each past event that the desk's runs, or else the book's journal, do not show as applied."""
    return _missed_by_desk(inputs.history) if inputs.history else _missed_by_journal(inputs)


def _missed_by_desk(history: DeskHistory) -> Iterator[Alert]:
    for event in history.overdue:
        found = alert(event.advice, event.file, event.line, event_id=event.id, share=event.share)
        # An event that this evening's first run waived stays waived when the evening is corrected.
        yield replace(found, accepted=history.runs.waived.get(event.id) == history.day)


def _missed_by_journal(inputs: GuardInputs) -> Iterator[Alert]:
    journal = inputs.book["journal"]
    applied_or_replaced = {*journal["event_id"], *journal["replaces"]}
    for file in inputs.agenda.other_days:
        if file.cum_date and file.cum_date < inputs.day and file.id not in applied_or_replaced:
            yield _at_cum_date(
                file, message("missed_event.not_in_journal", event=file.id, share=file.underlying, day=file.cum_date)
            )
    for file in inputs.agenda.unread:
        yield _at_cum_date(
            file, message("missed_event.in_subfolder", event=file.id, day=inputs.day, folder=file.path.parent)
        )


def _at_cum_date(file: EventFile, evidence: Message) -> Alert:
    return alert(evidence, file.file, file.parsed().line("cum_date"), event_id=file.id, share=file.underlying)
