"""Opens a run folder, reads its tables, and checks its files against the hashes in its manifest."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.runs.archived import is_bulky, whole_run_of
from clearing.runs.event_record import EventRecord
from clearing.runs.formats import SCHEMAS, later_columns, sql_type, table_files
from clearing.runs.manifest import Manifest, parse_manifest
from clearing.support.database import identifier, read_parquet
from clearing.support.errors import InputError, input_error, suggestion
from clearing.support.hashing import sha256
from clearing.support.parquet import scan

MANIFEST = "manifest.json"
FLAT_FILE = "flat/positions.csv"


@dataclass(frozen=True)
class RunFolder:
    """Gives access to a stored run. The tables of an older format version are read with today's columns."""

    path: Path
    manifest: Manifest

    @property
    def business_date(self) -> date:
        return self.manifest.business_date

    @property
    def events(self) -> tuple[EventRecord, ...]:
        return self.manifest.events

    @property
    def version(self) -> int:
        return self.manifest.format_version

    @cached_property
    def archived_in(self) -> Path | None:
        """The path to which this run was archived, or None if the run is not archived.

        After archiving, this folder is only a reduced copy (a stub) without the large tables.
        """
        return whole_run_of(self.path)

    def locate(self, file: str) -> Path:
        """Return the path of one of the run's files. If the run was archived, its large files are in the archive."""
        if not (self.archived_in and is_bulky(file)):
            return self.path / file
        if self.is_archive_missing:
            problem = f"was archived to {self.archived_in}, which is no longer there, and {file} is needed"
            raise input_error(self.path, f"{problem}. Copy the whole run back into the desk's runs/.")
        return self.archived_in / file

    @property
    def is_archive_missing(self) -> bool:
        """Whether this run was archived, but the archived copy is no longer at the recorded path."""
        return self.archived_in is not None and fingerprint(self.archived_in) != fingerprint(self.path)

    def scan(self, name: str) -> pl.LazyFrame:
        """Return a table lazily, by the name that it has in SQL, such as `before.series` or `rp_mc10`."""
        side, _, table = name.rpartition(".")
        file = f"{side or 'reports'}/{table}.parquet"
        if file not in table_files(self.version):
            return pl.LazyFrame(schema=SCHEMAS[file])
        added = (
            pl.sql_expr(value).cast(SCHEMAS[file][column]).alias(column)
            for column, value in self.columns_it_lacks(file).items()
        )
        return scan(self.locate(file)).with_columns(added)

    def select(self, file: str) -> str:
        """Return a DuckDB query that reads the table in `file`, such as `before/series.parquet`.

        If the table was moved to an archive and that archive is missing, the query returns no rows. The desk's other
        tables can then still be queried.
        """
        types = {name: sql_type(dtype) for name, dtype in SCHEMAS[file].items()}
        if file not in table_files(self.version) or (is_bulky(file) and self.is_archive_missing):
            nulls = (f"NULL::{kind} AS {identifier(name)}" for name, kind in types.items())
            return f"SELECT {', '.join(nulls)} LIMIT 0"
        added = (f"({value})::{types[name]} AS {name}" for name, value in self.columns_it_lacks(file).items())
        return f"SELECT {', '.join(('*', *added))} FROM {read_parquet(self.locate(file))}"

    def columns_it_lacks(self, file: str) -> dict[str, str]:
        """Return the columns of today's format that this older run's table lacks, each with SQL that fills it in.

        If the stored table has a user's own column of the same name, that name is left out.
        """
        added_later = later_columns(self.version, file)
        if not added_later:
            return {}
        stored = []
        with suppress(OSError, pl.exceptions.PolarsError):  # A damaged file is reported when its rows are read.
            stored = [name.lower() for name in scan(self.locate(file)).collect_schema()]
        return {name: value for name, value in added_later.items() if name not in stored}

    def read(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()

    def members(self) -> list[str]:
        """Return the sorted codes of the members that have a position, a delivery, a deposit or a correction."""
        names = ("before.positions", "before.deliveries", "before.deposits", "corrections")
        tables = (self.scan(name).select("member") for name in names)
        return pl.concat(tables).unique().collect(engine="streaming")["member"].sort().to_list()

    def require_member(self, member: str) -> None:
        if member not in (members := self.members()):
            raise input_error(self.path, f"has no member {member}.{suggestion(member, members)}")

    def altered_files(self) -> list[str]:
        """Return a sentence for each file that was removed, added or changed since the run was written."""
        recorded, on_disk = self.manifest.outputs, hashes(self.path)
        problems = []
        for name in sorted({*recorded, *on_disk, *table_files(self.version)}):
            if name not in on_disk and self.archived_in and is_bulky(name):
                continue
            if name not in on_disk:
                problems.append(f"{name} is missing")
            elif name not in recorded:
                problems.append(f"{name} is not in the manifest")
            elif recorded[name] != on_disk[name]:
                problems.append(f"{name} does not have the hash in the manifest")
        return problems


def is_run(path: Path) -> bool:
    return (path / MANIFEST).is_file() and any((path / part).is_dir() for part in ("before", "after", "reports"))


def is_preview(path: Path) -> bool:
    with suppress(InputError):
        return is_run(path) and open_run(path, whole=False).manifest.indicative
    return False


def fingerprint(path: Path) -> str | None:
    """Return the hash of a run's manifest, or None if `path` is not a run.

    The manifest holds the hash of every other file, so this one hash identifies the whole run.
    """
    return sha256(path / MANIFEST) if is_run(path) else None


def open_run(run: str | PathLike[str], *, whole: bool = True) -> RunFolder:
    """Open a run folder. Unless `whole` is false, raise `InputError` if any file differs from its recorded hash."""
    path = Path(run)
    if not (path / MANIFEST).is_file():
        raise input_error(path, f"is not a run folder: it has no {MANIFEST}.")
    folder = RunFolder(path, parse_manifest((path / MANIFEST).read_bytes(), path / MANIFEST))
    if whole and (altered := folder.altered_files()):
        raise input_error(path, f"has changed since it was written: {altered[0]}. `clearing verify` says more.")
    return folder


def hashes(folder: Path) -> dict[str, str]:
    """Return the hash of each file in a run's standard subfolders, ignoring hidden files and Excel's lock files."""
    files = (path for part in ("before", "after", "reports", "inputs", "flat") for path in (folder / part).rglob("*"))
    kept = sorted(path for path in files if path.is_file() and not path.name.startswith((".", "~$")))
    return {path.relative_to(folder).as_posix(): sha256(path) for path in kept}


def write_manifest(folder: RunFolder) -> None:
    (folder.path / MANIFEST).write_bytes(folder.manifest.as_json().encode())
