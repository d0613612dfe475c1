"""Reads the history of a desk from the manifests of its runs. A desk has no other record of what it applied.

Only a few fields of each manifest are decoded, so that years of runs add little time to an evening.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import msgspec
import polars as pl

from clearing.runs.archived import ARCHIVED, ArchiveIndex, read_index
from clearing.runs.desk_folder import RUNS, run_folders
from clearing.runs.folder import MANIFEST, RunFolder, is_preview, is_run, open_run
from clearing.runs.formats import READABLE_VERSIONS
from clearing.runs.manifest import InputFile
from clearing.runs.provenance import Alert, DeskRecord, RunLink
from clearing.runs.replaced_names import former_name
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.hashing import sha256
from clearing.support.messages import Message, message

_RESTORE = "Restore it from a backup"
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


class AppliedEvent(msgspec.Struct, frozen=True):
    """Holds the fields of an `EventRecord` that a desk needs to know about each event it has applied."""

    id: str
    type: str
    underlying: str
    new_underlying: str | None
    cum_date: date
    replaces: str | None
    terms_hash: str
    not_adjusted: str | None
    no_new_series: tuple[date, ...]

    @property
    def underlyings(self) -> set[str]:
        return {self.underlying, self.new_underlying or self.underlying}


class _ManifestHead(msgspec.Struct, frozen=True):
    """Holds the fields of a `Manifest` that a desk needs to know about each of its runs."""

    format_version: int
    business_date: date
    events: tuple[AppliedEvent, ...]
    inputs: tuple[InputFile, ...]
    outputs: dict[str, str]
    doubts: tuple[Alert, ...] = ()
    indicative: bool = False
    supersedes: tuple[str, ...] = ()
    attached_isins: tuple[InputFile, ...] = ()
    desk: DeskRecord | None = None
    extract: object = None


@dataclass(frozen=True)
class DeskRun:
    """Gives quick access to one run of a desk. The full manifest is parsed only if `run` is used."""

    path: Path
    fingerprint: str
    head: _ManifestHead

    @property
    def day(self) -> date:
        return self.head.business_date

    @property
    def is_archived(self) -> bool:
        """Whether this run was moved to an archive. The desk then keeps only a reduced copy, without the positions."""
        return self.path.parent.name == ARCHIVED

    @property
    def adjusting_events(self) -> list[AppliedEvent]:
        """The run's events that adjusted at least one contract."""
        return [event for event in self.head.events if not event.not_adjusted]

    @property
    def equivalent_fingerprints(self) -> tuple[str, ...]:
        """The manifest hashes of this run and of its earlier versions that have the same figures.

        Attaching the exchange's ISINs makes a new version of a run, with a new hash, but changes no figure.
        """
        attached = len(self.head.attached_isins)
        return (self.fingerprint, *(self.head.supersedes[-attached:] if attached else ()))

    def adjusted_share(self, share: str) -> bool:
        """Return whether the run adjusted contracts on a share, or moved contracts onto that share."""
        return any(share in event.underlyings for event in self.adjusting_events)

    @cached_property
    def run(self) -> RunFolder:
        return open_run(self.path, whole=False)

    def scan(self, name: str) -> pl.LazyFrame:
        """Return a table of the run. Raises `InputError` if the table's file no longer has its recorded hash.

        The hash is checked because tonight's adjustment may rely on this table.
        """
        side, _, table = name.rpartition(".")
        file = f"{side or 'reports'}/{table}.parquet"
        stated = self.head.outputs.get(file)
        path = self.run.locate(file)
        if stated and not (path.is_file() and sha256(path) == stated):
            raise input_error(self.path, f"has changed since it was written: {file} is not as it was. {_RESTORE}.")
        return self.run.scan(name)


@dataclass(frozen=True)
class RunHistory:
    """Holds a desk's runs in date order. `unreadable` has a fault for each day whose run cannot be read."""

    desk: Path
    evenings: tuple[DeskRun, ...]
    unreadable: dict[date, Fault]

    def without(self, day: date) -> "RunHistory":
        """Return the history with one day's run left out. A correction of that day must ignore the run it replaces."""
        for run in self.evenings:
            if run.day == day and run.is_archived:
                advice = f"To correct that evening, first copy {run.run.archived_in} back into {self.desk / RUNS}."
                raise input_error("--date", f"the run of {day} has been archived. {advice}")
        unreadable = {other: fault for other, fault in self.unreadable.items() if other != day}
        return RunHistory(self.desk, tuple(each for each in self.evenings if each.day != day), unreadable)

    def require_readable(self) -> None:
        if self.unreadable:
            raise InputError(self.unreadable.values())

    @cached_property
    def applied(self) -> dict[str, AppliedEvent]:
        """Every event that a run of the desk has applied, by its id."""
        return {event.id: event for evening in self.evenings for event in evening.head.events}

    @cached_property
    def waived(self) -> dict[str, date]:
        """The id of each event whose `missed_event` alert was accepted, with the latest day that accepted it."""
        return {
            alert.event_id: evening.day
            for evening in self.evenings
            for alert in evening.head.doubts
            if alert.code == "missed_event" and alert.accepted and alert.event_id
        }

    @cached_property
    def links(self) -> list[tuple[DeskRun, RunLink]]:
        """Every reference from one run to another, as pairs of the referring run and the reference.

        A run's manifest records the date and hash of the runs before it, so that a removed run can be detected.
        """
        return [(each, link) for each in self.evenings if each.head.desk for link in each.head.desk.follows]

    def not_yet_followed(self) -> list[DeskRun]:
        """Return the runs whose hash no other run's manifest has recorded yet.

        These are the latest run, and any earlier evening that was corrected after the latest run was made.
        """
        named = {link.fingerprint for _, link in self.links}
        return [evening for evening in self.evenings if evening.fingerprint not in named]

    def broken_links(self) -> Iterator[Message]:
        """Yield a message for each run that was removed or swapped after a later run had recorded its hash."""
        by_day = {run.day: run for run in self.evenings}
        index = read_index(self.desk) or ArchiveIndex()
        for link in index.holds:
            if link.business_date not in by_day or by_day[link.business_date].fingerprint != link.fingerprint:
                yield message("ledger_broken.not_in_archive", day=link.business_date)
        for follower, link in self.links:
            day = link.business_date
            if day in index.elsewhere:
                continue
            run = by_day.get(day)
            if run is None and day not in self.unreadable:
                yield message("ledger_broken.removed", day=day, follower=follower.day)
            elif run and link.fingerprint not in (run.fingerprint, *run.head.supersedes):
                yield message("ledger_broken.swapped", day=day, follower=follower.day)
        for day, path in self.replaced_runs():
            run = by_day.get(day)
            if run is None:
                if day not in self.unreadable and day not in index.elsewhere and not is_preview(path):
                    yield message("ledger_broken.only_replaced", day=day, folder=path.name)
                continue
            replaced = _read(path, day)
            if isinstance(replaced, DeskRun) and run.fingerprint in replaced.head.supersedes:
                yield message("ledger_broken.swapped_with_replaced", day=day, folder=path.name)

    def breaks(self) -> Iterator[str]:
        """Yield an English sentence for each run that was removed or swapped after a later run recorded its hash."""
        return map(str, self.broken_links())

    def replaced_runs(self) -> Iterator[tuple[date, Path]]:
        """Yield the day and folder of each run that a correction replaced, such as `2022-07-05.replaced-1`."""
        for path in (self.desk / RUNS / name for name in self._other_names()):
            if (day := former_name(path)) and _DAY.fullmatch(day) and path.is_dir():
                with suppress(ValueError):
                    yield date.fromisoformat(day), path

    def superseded_runs(self) -> list[DeskRun]:
        """Return the earlier versions of each day's run, which were since replaced.

        Archived versions are included, and unreadable ones are left out.
        """
        folders = {path.name: path for part in (ARCHIVED, RUNS) for path in sorted((self.desk / part).glob("*.*"))}
        days = {run.day.isoformat(): run.day for run in self.evenings}
        runs = (_read(path, day) for path in folders.values() if (day := days.get(former_name(path) or "")))
        issues = {run.fingerprint: run for run in runs if isinstance(run, DeskRun) and not run.head.indicative}
        current = {run.fingerprint for run in self.evenings}
        return sorted(
            (run for run in issues.values() if run.fingerprint not in current), key=lambda run: len(run.head.supersedes)
        )

    def is_lost(self, day: date) -> bool:
        """Return whether the run of `day` is missing, although another run's manifest shows that it once existed."""
        is_there = any(evening.day == day for evening in self.evenings)
        return not is_there and any(link.business_date == day for _, link in self.links)

    def misnamed_runs(self) -> list[str]:
        """Return the folders under `runs/` that hold a run but are ignored, because their name is not a date."""
        kept = {path.name for _, path in self.replaced_runs()}
        return [name for name in self._other_names() if name not in kept and is_run(self.desk / RUNS / name)]

    def _other_names(self) -> list[str]:
        names = os.listdir(self.desk / RUNS) if (self.desk / RUNS).is_dir() else ()
        return sorted(name for name in names if name[0] != "." and not _DAY.fullmatch(name))


def read_history(desk: Path) -> RunHistory:
    """Read the manifests of a desk's runs. Previews are left out, because a preview applies nothing."""
    found = {day: _read(path, day) for day, path in run_folders(desk).items()}
    evenings = (each for each in found.values() if isinstance(each, DeskRun) and not each.head.indicative)
    return RunHistory(desk, tuple(evenings), {day: each for day, each in found.items() if isinstance(each, Fault)})


def _read(path: Path, day: date) -> DeskRun | Fault | None:
    """Return the run in a folder, or a fault if the run cannot be used, or None if the folder is empty."""
    try:
        content = (path / MANIFEST).read_bytes()
        head = msgspec.json.decode(content, type=_ManifestHead)
    except OSError as error:
        if path.is_dir() and not any(path.iterdir()):
            return None
        problem = f"has no {MANIFEST} that can be read ({error.strerror})"
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        problem = f"has a damaged {MANIFEST} ({error})"
    else:
        if head.format_version not in READABLE_VERSIONS:
            problem = f"has format version {head.format_version}, which needs a later release of clearing"
        elif head.business_date != day:
            problem = f"holds the run of {head.business_date}"
        elif head.extract:
            problem = "holds only one member's part of a run"
        else:
            return DeskRun(path, hashlib.sha256(content).hexdigest(), head)
    return Fault(str(path), None, f"{problem}, so the desk cannot tell what that evening applied. {_RESTORE}.")
