"""The guard `not_approved`: fewer operators have approved tonight's event than the desk requires."""

from collections.abc import Iterator

from clearing.guards.alerts import event_alert
from clearing.guards.inputs import GuardInputs
from clearing.runs.desk_records import approvers, read_records, version_of
from clearing.runs.provenance import Alert
from clearing.support.messages import message


def unapproved_events(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each of tonight's events that lacks approvals, at a desk whose settings ask for them."""
    if not (inputs.history and inputs.history.approvals):
        return
    required, records = inputs.history.approvals, read_records(inputs.history.runs.desk)
    for event in inputs.events:
        if (given := len(approvers(event, records))) < required:
            # The version is an argument so that accepting this alert does not cover the event after an edit.
            evidence = message(
                "not_approved", event=event.id, given=given, required=required, version=version_of(event)
            )
            yield event_alert(event, "id", evidence)
