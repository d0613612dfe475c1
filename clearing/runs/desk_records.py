"""Stores what was done at a desk outside its runs: approvals of events, and moves of runs to an archive.

Each record is one small JSON file in `DESK/records/`. A record appears whole or not at all and is never changed, so two
operators who act at the same moment cannot lose each other's records.
"""

import hashlib
import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

import msgspec

from clearing.domain.event import Event
from clearing.runs.operator import Signature
from clearing.support.errors import input_error
from clearing.support.staging import new_file

RECORDS = "records"


class Approved(msgspec.Struct, frozen=True, tag="approval", tag_field="action"):
    """Records that an operator typed an event's figures again, and that they agreed with the event's file."""

    signature: Signature
    event_id: str
    version: str
    """A hash of the event as it was then. Any later edit gives another hash, which voids the approval."""


class Archived(msgspec.Struct, frozen=True, tag="archive", tag_field="action"):
    """Records that an operator moved the runs of some days to the folder `archive`."""

    signature: Signature
    archive: str
    days: tuple[date, ...]


Record = Approved | Archived


def version_of(event: Event) -> str:
    """Return a hash that changes whenever an event is edited, so that an edit voids the event's approvals.

    The hash covers the event's file and its terms. The terms include any fair values read from a separate file.
    """
    return hashlib.sha256(event.content + event.terms_hash.encode()).hexdigest()


def approvers(event: Event, records: Iterable[Record]) -> tuple[str, ...]:
    """Return the operators who have approved an event exactly as it is now, each named once."""
    version = version_of(event)
    approvals = (record for record in records if isinstance(record, Approved) and record.version == version)
    return tuple(dict.fromkeys(approval.signature.operator for approval in approvals))


def add_record(desk: Path, record: Record) -> None:
    """Write a record that every account with access to the desk can read."""
    folder = shared_folder(desk / RECORDS)
    name = f"{record.signature.time:%Y%m%dT%H%M%S.%f}-{os.urandom(4).hex()}.json"
    with new_file(folder / name) as file:
        file.write_bytes(msgspec.json.format(msgspec.json.encode(record)) + b"\n")
        with suppress(OSError):
            file.chmod(0o644)


def read_records(desk: Path) -> list[Record]:
    """Return a desk's records, oldest first. Raises `InputError` for a record that cannot be read."""
    records: list[Record] = []
    for file in sorted((desk / RECORDS).glob("[!.]*.json")):
        try:
            records.append(msgspec.json.decode(file.read_bytes(), type=Record))
        except (OSError, msgspec.MsgspecError) as error:
            raise input_error(file, f"cannot be read ({error}). Restore it from a backup.") from None
    return records


def shared_folder(folder: Path) -> Path:
    """Create a folder with its parent's permissions, so that the first operator's umask cannot lock out the second."""
    with suppress(FileExistsError):
        folder.mkdir()
        parent = folder.parent.stat()
        with suppress(OSError):
            folder.chmod(stat.S_IMODE(parent.st_mode))
            if hasattr(os, "chown"):
                os.chown(folder, -1, parent.st_gid)
    return folder
