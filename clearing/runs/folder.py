"""A run folder on disk, and its manifest."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

import polars as pl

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

    def scan(self, name: str) -> pl.LazyFrame:
        """A table by its name in SQL: `before.series`, `rp_mc10`. That of an older run reads as a new one's would."""
        side, _, table = name.rpartition(".")
        file = f"{side or 'reports'}/{table}.parquet"
        if file not in table_files(self.version):
            return pl.LazyFrame(schema=SCHEMAS[file])
        added = (
            pl.sql_expr(value).cast(SCHEMAS[file][name]).alias(name)
            for name, value in self.columns_it_lacks(file).items()
        )
        return scan(self.path / file).with_columns(added)

    def select(self, file: str) -> str:
        """The same as a query for DuckDB, by the table's file."""
        types = {name: sql_type(dtype) for name, dtype in SCHEMAS[file].items()}
        if file not in table_files(self.version):
            return f"SELECT {', '.join(f'NULL::{kind} AS {identifier(name)}' for name, kind in types.items())} LIMIT 0"
        added = (f"({value})::{types[name]} AS {name}" for name, value in self.columns_it_lacks(file).items())
        return f"SELECT {', '.join(('*', *added))} FROM {read_parquet(self.path / file)}"

    def columns_it_lacks(self, file: str) -> dict[str, str]:
        """Those of a later format, with what each means here. A user's own column may already have had the name."""
        later, names = later_columns(self.version, file), []
        with suppress(OSError, pl.exceptions.PolarsError):  # whoever reads the table is told
            names = [name.lower() for name in scan(self.path / file).collect_schema()] if later else []
        return {name: value for name, value in later.items() if name not in names}

    def read(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()

    def members(self) -> list[str]:
        """Every member with a position, a delivery, a deposit or a correction."""
        names = ("before.positions", "before.deliveries", "before.deposits", "corrections")
        tables = (self.scan(name).select("member") for name in names)
        return pl.concat(tables).unique().collect(engine="streaming")["member"].sort().to_list()

    def require_member(self, member: str) -> None:
        if member not in (members := self.members()):
            raise input_error(self.path, f"has no member {member}.{suggestion(member, members)}")

    def altered_files(self) -> list[str]:
        """A sentence for each file that is not as the manifest has it."""
        stated, found = self.manifest.outputs, hashes(self.path)
        return [
            f"{name} is missing"
            if name not in found
            else f"{name} is not in the manifest"
            if name not in stated
            else f"{name} does not have the hash in the manifest"
            for name in sorted({*stated, *found, *table_files(self.version)})
            if name not in found or stated.get(name) != found[name]
        ]


def is_run(path: Path) -> bool:
    return (path / MANIFEST).is_file() and any((path / part).is_dir() for part in ("before", "after", "reports"))


def is_preview(path: Path) -> bool:
    with suppress(InputError):
        return is_run(path) and open_run(path, whole=False).manifest.indicative
    return False


def fingerprint(path: Path) -> str | None:
    """The hash of a run's manifest, and so of all of it."""
    return sha256(path / MANIFEST) if is_run(path) else None


def open_run(run: str | PathLike[str], *, whole: bool = True) -> RunFolder:
    """Open a run. Unless `whole` is false, every table must be there and have the hash in the manifest."""
    path = Path(run)
    if not (path / MANIFEST).is_file():
        raise input_error(path, f"is not a run folder: it has no {MANIFEST}.")
    folder = RunFolder(path, parse_manifest((path / MANIFEST).read_bytes(), path / MANIFEST))
    if whole and (altered := folder.altered_files()):
        raise input_error(path, f"has changed since it was written: {altered[0]}. `clearing verify` says more.")
    return folder


def hashes(folder: Path) -> dict[str, str]:
    """The hash of each file in the run's own subfolders. What is put elsewhere is no part of the run."""
    files = (path for part in ("before", "after", "reports", "inputs", "flat") for path in (folder / part).rglob("*"))
    kept = sorted(path for path in files if path.is_file() and not path.name.startswith((".", "~$")))
    return {path.relative_to(folder).as_posix(): sha256(path) for path in kept}


def write_manifest(folder: RunFolder) -> None:
    (folder.path / MANIFEST).write_bytes(folder.manifest.as_json().encode())
