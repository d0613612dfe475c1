"""A desk's runs as its ledger, read afresh from their manifests each time.

Only a few fields of each manifest are decoded, so that years of runs add little to an evening.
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

from clearing.runs.desk_folder import RUNS, run_folders
from clearing.runs.folder import MANIFEST, RunFolder, is_preview, is_run, open_run
from clearing.runs.formats import READABLE_VERSIONS
from clearing.runs.manifest import InputFile
from clearing.runs.provenance import Alert, DeskRecord, RunLink
from clearing.runs.replaced_names import former_name
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.hashing import sha256

_RESTORE = "Restore it from a backup"
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


class Applied(msgspec.Struct, frozen=True):
    """The part of an `EventRecord` that every evening needs."""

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


class _Head(msgspec.Struct, frozen=True):
    """The same of a `Manifest`."""

    format_version: int
    business_date: date
    events: tuple[Applied, ...]
    inputs: tuple[InputFile, ...]
    outputs: dict[str, str]
    doubts: tuple[Alert, ...] = ()
    indicative: bool = False
    supersedes: tuple[str, ...] = ()
    attached_isins: tuple[InputFile, ...] = ()
    desk: DeskRecord | None = None
    extract: object = None


@dataclass(frozen=True)
class Evening:
    """One run of a desk."""

    path: Path
    fingerprint: str
    head: _Head

    @property
    def day(self) -> date:
        return self.head.business_date

    @property
    def acting(self) -> list[Applied]:
        return [event for event in self.head.events if not event.not_adjusted]

    @cached_property
    def run(self) -> RunFolder:
        return open_run(self.path, whole=False)

    def scan(self, name: str) -> pl.LazyFrame:
        """A table of the run, which must be as it was written: tonight's result may rest on it."""
        side, _, table = name.rpartition(".")
        file = f"{side or 'reports'}/{table}.parquet"
        stated = self.head.outputs.get(file)
        if stated and not ((self.path / file).is_file() and sha256(self.path / file) == stated):
            raise input_error(self.path, f"has changed since it was written: {file} is not as it was. {_RESTORE}.")
        return self.run.scan(name)


@dataclass(frozen=True)
class Ledger:
    """The evenings in order. `unreadable` has a fault for each day whose folder does not say what it did."""

    desk: Path
    evenings: tuple[Evening, ...]
    unreadable: dict[date, Fault]

    def without(self, day: date) -> "Ledger":
        unreadable = {other: fault for other, fault in self.unreadable.items() if other != day}
        return Ledger(self.desk, tuple(each for each in self.evenings if each.day != day), unreadable)

    def require_readable(self) -> None:
        if self.unreadable:
            raise InputError(self.unreadable.values())

    @cached_property
    def applied(self) -> dict[str, Applied]:
        return {event.id: event for evening in self.evenings for event in evening.head.events}

    @cached_property
    def waived(self) -> dict[str, date]:
        """The last evening that accepted each event as missed."""
        return {
            doubt.event_id: evening.day
            for evening in self.evenings
            for doubt in evening.head.doubts
            if doubt.code == "missed_event" and doubt.accepted and doubt.event_id
        }

    @cached_property
    def links(self) -> list[tuple[Evening, RunLink]]:
        return [(each, link) for each in self.evenings if each.head.desk for link in each.head.desk.follows]

    def unnamed(self) -> list[Evening]:
        """The runs, as they now stand, that no other follows: the latest, and those corrected since."""
        named = {link.fingerprint for _, link in self.links}
        return [evening for evening in self.evenings if evening.fingerprint not in named]

    def breaks(self) -> Iterator[str]:
        """A sentence for each run that is not the one that the others followed."""
        by_day = {evening.day: evening for evening in self.evenings}
        for follower, link in self.links:
            day, there = link.business_date, by_day.get(link.business_date)
            if there is None and day not in self.unreadable:
                yield f"the run of {day} has been REMOVED: that of {follower.day} followed it. {_RESTORE}."
            elif there and link.fingerprint not in (there.fingerprint, *there.head.supersedes):
                yield f"the run of {day} has been SWAPPED: that of {follower.day} followed another. {_RESTORE}."
        for day, kept in self.replaced_runs():
            if (there := by_day.get(day)) is None and day not in self.unreadable and not is_preview(kept):
                yield f"the run of {day} is missing, though {kept.name} is there. {_RESTORE}, or rename that one."
            elif there and isinstance(old := _read(kept, day), Evening) and there.fingerprint in old.head.supersedes:
                yield f"the run of {day} has been SWAPPED with {kept.name}, which is the later of the two."

    def replaced_runs(self) -> Iterator[tuple[date, Path]]:
        for path in (self.desk / RUNS / name for name in self._other_names()):
            if (day := former_name(path)) and _DAY.fullmatch(day) and path.is_dir():
                with suppress(ValueError):
                    yield date.fromisoformat(day), path

    def is_lost(self, day: date) -> bool:
        """Whether the desk had a run of that day, which another followed, and has it no more."""
        is_there = any(evening.day == day for evening in self.evenings)
        return not is_there and any(link.business_date == day for _, link in self.links)

    def strays(self) -> list[str]:
        """The runs that do not count, because their folders are not named for their day."""
        kept = {path.name for _, path in self.replaced_runs()}
        return [name for name in self._other_names() if name not in kept and is_run(self.desk / RUNS / name)]

    def _other_names(self) -> list[str]:
        names = os.listdir(self.desk / RUNS) if (self.desk / RUNS).is_dir() else ()
        return sorted(name for name in names if name[0] != "." and not _DAY.fullmatch(name))


def read_ledger(desk: Path) -> Ledger:
    """A preview is passed over: it never counts as applied."""
    found = {day: _read(path, day) for day, path in run_folders(desk).items()}
    evenings = (each for each in found.values() if isinstance(each, Evening) and not each.head.indicative)
    return Ledger(desk, tuple(evenings), {day: each for day, each in found.items() if isinstance(each, Fault)})


def _read(path: Path, day: date) -> Evening | Fault | None:
    try:
        content = (path / MANIFEST).read_bytes()
        head = msgspec.json.decode(content, type=_Head)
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
            return Evening(path, hashlib.sha256(content).hexdigest(), head)
    return Fault(str(path), None, f"{problem}, so the desk cannot tell what that evening applied. {_RESTORE}.")
