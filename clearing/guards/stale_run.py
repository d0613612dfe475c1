"""The guard `stale_run`: an evening was built on terms that the correction of an earlier evening has since changed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from clearing.guards.alerts import alert
from clearing.guards.inputs import GuardInputs
from clearing.runs.history import RunHistory
from clearing.runs.provenance import Alert
from clearing.support.messages import message


def stale_runs(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert if past evenings must be run again because an evening before them was corrected.

    There is one alert for each corrected evening and each share whose terms the correction changed.
    """
    if inputs.history:
        yield from (found for found, _, _ in stale_run_alerts(inputs.history.runs, inputs.day))


def stale_run_alerts(runs: RunHistory, before: date) -> Iterator[tuple[Alert, date, tuple[date, ...]]]:
    """Yield an alert for each corrected evening and share whose later runs still use the uncorrected terms.

    Each alert comes with the date of the corrected evening and the dates of those stale runs. Only runs dated before
    `before` count. The correction's manifest lists the stale runs, and each stays stale until it is replaced.
    """
    run_of_day = {run.day: run for run in runs.evenings}
    for corrected in runs.evenings:
        days_by_share = defaultdict[str, list[date]](list)
        for stale in corrected.head.desk.made_stale if corrected.head.desk else ():
            run = run_of_day.get(stale.business_date)
            if run and run.day < before and stale.fingerprint in run.equivalent_fingerprints:
                days_by_share[stale.share].append(run.day)
        for share, days in days_by_share.items():
            event_id = next((event.id for event in corrected.head.events if share in event.underlyings), None)
            evidence = message("stale_run", share=share, corrected=corrected.day, days=days, first=days[0])
            first_issue = corrected.equivalent_fingerprints[:2][-1]  # Attaching ISINs changes no finding.
            finding = f"{first_issue[:12]} {share}"
            yield alert(evidence, event_id=event_id, share=share, finding=finding), corrected.day, tuple(days)
