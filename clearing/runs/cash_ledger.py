"""Provides a run's cash ledger (the cash movements by position) and bookings (the position changes to post).

Neither table is stored. The SQL in `sql/views/` derives both from the run's other tables.

A run that corrects another run does store some rows, which it *inherits*: the earlier run's ledger, and every booking
issued for that evening so far. The latest run, or one member's part of it, is therefore enough on its own.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Literal

import polars as pl

from clearing.domain.reports import REPLACED_CASH, Schema
from clearing.runs.folder import RunFolder, fingerprint, open_run
from clearing.runs.formats import REPLACED_CASH_FILE, SCHEMAS, sql_type, table_files
from clearing.runs.replaced_names import former_name
from clearing.support import parquet, units
from clearing.support.database import connect, identifier, literal, read_parquet, sql_files
from clearing.support.errors import InputError
from clearing.support.work_folders import scratch_folder

View = Literal["cash_ledger", "bookings"]

_TEXT, _DATE, _COUNT = pl.String(), pl.Date(), pl.Int64()
_TERMS: Schema = {
    **dict.fromkeys(("underlying", "class_symbol", "series_code"), _TEXT),
    "expiry": _DATE,
    "strike": units.PRICE,
    "lot": units.LOT,
    "settlement_price": units.PRICE,
    "deliverable": _TEXT,
}
VIEWS: dict[View, Schema] = {
    "cash_ledger": {
        "entry_id": _TEXT,
        **dict.fromkeys(("business_date", "value_date"), _DATE),
        **dict.fromkeys(("member", "account", "sub_account", "event_id", "isin_cum"), _TEXT),
        **dict.fromkeys(("currency", "item", "entry"), _TEXT),
        "amount": units.CASH_TOTAL,
        "isin_before": _TEXT,
        "revision": _COUNT,
    },
    "bookings": {
        "booking_id": _TEXT,
        "business_date": _DATE,
        **dict.fromkeys(("event_id", "member", "account", "sub_account", "isin", "action", "reverses"), _TEXT),
        **dict.fromkeys(("long", "short"), _COUNT),
        **dict.fromkeys(("kind", "put_call"), _TEXT),
        **_TERMS,
        **{f"previous_{name}": dtype for name, dtype in _TERMS.items()},
        "isin_before": _TEXT,
        **dict.fromkeys(("revision", "sequence"), _COUNT),
    },
}
"""The columns of each view."""

INHERITED_FILES: dict[View, str] = {
    "cash_ledger": "inputs/earlier_entries.parquet",
    "bookings": "inputs/earlier_bookings.parquet",
}
"""Where a run that replaces another keeps the rows that it inherits. Other runs do not have these files."""

_ORDER: dict[View, str] = {
    "cash_ledger": "value_date, member, account, sub_account NULLS FIRST, isin_before, revision, entry_id",
    "bookings": "revision, sequence, member, account, sub_account NULLS FIRST, isin_before, booking_id",
}
_FILE_OF_TABLE = {re.sub(r"^(reports|inputs)/", "", file).replace("/", "_").split(".")[0]: file for file in SCHEMAS}


def cash_due(run: RunFolder) -> pl.DataFrame:
    """Return the cash that a run settles, totalled by account and value date.

    The rows are grouped and sorted by `value_date`, `member`, `account`, `currency`, `item` and `entry`. A total of
    0.00 has no row. Only the reports by account are read, so this is quick for any size of book. Verification proves
    that the totals agree with the cash ledger, which lists the cash by position.
    """
    entry = pl.when("is_correction").then(pl.lit("correction")).otherwise(pl.lit("original"))
    rows = account_payments(run).with_columns(value_date="settlement_date", entry=entry)
    key = ("value_date", "member", "account", "currency", "item", "entry")
    return rows.group_by(key).agg(pl.col("amount").sum()).filter(pl.col("amount") != 0).sort(key)


def account_payments(run: RunFolder) -> pl.DataFrame:
    """Return the cash that each account pays or receives for a run's evening, with a flag `is_correction`.

    Usually these are the rows of RP-MS11, the report of cash by account. If the run corrects cash that was already
    paid, they are the original payments and each correction since. A later run that replaces this run stores these
    rows.
    """
    if not (run.manifest.replaces and run.manifest.replaces.value_date):
        return run.read("rp_ms11").with_columns(is_correction=pl.lit(False)).select(*REPLACED_CASH)
    corrections = run.read("corrections").filter(pl.col("amount") != 0).with_columns(is_correction=pl.lit(True))
    return pl.concat([replaced_payments(run), corrections.select(*REPLACED_CASH)])


def replaced_payments(run: RunFolder) -> pl.DataFrame:
    """Return the payments by account of the earlier run that this run replaced, or no rows if it replaced none."""
    if REPLACED_CASH_FILE not in table_files(run.version):
        return pl.DataFrame(schema=REPLACED_CASH)
    return parquet.scan(run.path / REPLACED_CASH_FILE).collect()


def read_view(run: RunFolder, view: View, member: str | None = None) -> pl.DataFrame:
    """Return a run's cash ledger (cash movements by position) or bookings (position changes to post), sorted.

    If `member` is given, only that member's rows are returned.
    """
    with connect() as db:
        return pl.DataFrame(db.sql(view_query(run, view, member)))


def write_view(run: RunFolder, view: View, path: Path, member: str | None = None) -> None:
    """Write a run's cash ledger (cash movements by position) or bookings (position changes to post) to Parquet.

    The rows are those of `read_view`, but they are never all held in memory.
    """
    _write(view_query(run, view, member), path)


def view_query(run: RunFolder, view: View, member: str | None = None, *, with_history: bool = False) -> str:
    """Return a DuckDB query for a run's cash ledger (cash by position) or bookings (position changes to post).

    The query reads the run's files directly and needs no setup.

    A run that corrects an earlier run reverses some of that run's bookings. `with_history` includes the earlier
    bookings too, so that each reversal appears with its original, as a desk shows them. The cash ledger always includes
    the earlier runs' entries.
    """
    (sql,) = (each for each in sql_files("views") if each.name == view)

    def table(match: re.Match[str]) -> str:
        return f"({_table_query(run, match[1], member)})"

    rows = re.sub(r"\bgiven\.(\w+)", table, sql.text)
    if with_history and view == "bookings":
        rows = f"({_of_member(inherited_query(run, view), member)}) UNION ALL BY NAME ({rows})"
    return _in_order(view, rows)


def inherited_query(run: RunFolder, view: View) -> str:
    """Return a DuckDB query for the cash entries or position bookings of the earlier run that `run` replaced.

    A run normally stores a copy of those rows. Runs of format version 2 did not, so the rows are derived from the
    earlier run's folder, if it is still beside this one. Failing that, the earlier cash is known only by account, and
    the earlier bookings are not known.
    """
    if INHERITED_FILES[view] not in run.manifest.outputs and (replaced := _kept_replaced_run(run)):
        return view_query(replaced, view, with_history=True)
    return stored_inherited_query(run, view)


def stored_inherited_query(run: RunFolder, view: View) -> str:
    """Return a DuckDB query for this run's own copy of the cash entries or bookings of the run that it replaced.

    Unlike `inherited_query`, this never reads the replaced run's folder.
    """
    if (run.path / INHERITED_FILES[view]).is_file() or INHERITED_FILES[view] in run.manifest.outputs:
        return f"FROM {read_parquet(run.path / INHERITED_FILES[view])}"
    if view == "cash_ledger" and run.manifest.replaces:
        return _entries_by_account(run)
    return empty_query(view)


def empty_query(view: View) -> str:
    """Return a DuckDB query that has a view's columns and no row."""
    nulls = (f"NULL::{sql_type(dtype)} AS {identifier(name)}" for name, dtype in VIEWS[view].items())
    return f"SELECT {', '.join(nulls)} LIMIT 0"


def write_inherited(new: RunFolder, place: Path | None) -> None:
    """Copy the cash entries and position bookings of the run at `place` into the `new` run that replaces it.

    Does nothing if the new run replaces no run. If the old run's tables have been altered, nothing is copied, and the
    old cash is then known only by account.
    """
    if place is None or new.manifest.replaces is None:
        return
    try:
        old = open_run(place)
    except InputError:
        return
    # A rerun of the same correction still corrects the run that the first attempt corrected.
    is_rerun = new.manifest.replaces.fingerprint != fingerprint(place)
    for view, file in INHERITED_FILES.items():
        query = inherited_query(old, view) if is_rerun else view_query(old, view, with_history=True)
        _write(_in_order(view, query), new.path / file)


def write_inherited_of_member(run: RunFolder, member: str, folder: Path) -> None:
    """Copy one member's cash entries and position bookings from before a correction into that member's export.

    The rows are those that `run` took over from the run that it replaced. `folder` holds the member's part of `run`.
    """
    for view, file in INHERITED_FILES.items() if run.manifest.replaces else ():
        _write(_in_order(view, _of_member(inherited_query(run, view), member)), folder / file)


def _table_query(run: RunFolder, name: str, member: str | None) -> str:
    """Return a query that reads one of the run's tables, with the columns of the current format version.

    The SQL files in `sql/views/` call the table `given.<name>`. This query is substituted for that name.
    """
    if name == "manifest":
        return f"SELECT {literal(_manifest_summary(run))}::JSON AS manifest"
    for view, file in INHERITED_FILES.items():
        if name == Path(file).stem:
            return _of_member(inherited_query(run, view), member)
    file = _FILE_OF_TABLE[name]
    # The user's own columns are left out, because their names could clash with those in the view.
    rows = f"SELECT {', '.join(map(identifier, SCHEMAS[file]))} FROM ({run.select(file)})"
    return _of_member(rows, member if "member" in SCHEMAS[file] else None)


def _manifest_summary(run: RunFolder) -> str:
    """Return, as JSON, the few fields of the manifest that the views read."""
    manifest, replaces = run.manifest, run.manifest.replaces
    summary = {
        "format_version": manifest.format_version,
        "business_date": manifest.business_date,
        "supersedes": manifest.supersedes,
        "replaces": replaces and {"fingerprint": replaces.fingerprint, "value_date": replaces.value_date},
    }
    return json.dumps(summary, default=str)


def _kept_replaced_run(run: RunFolder) -> RunFolder | None:
    """Open the earlier run that `run` replaced, from a neighbouring folder named `RUN.replaced-N`.

    Returns None if there is no such folder, or if its files have been altered.
    """
    if run.manifest.replaces is None or run.manifest.extract:
        return None
    path = run.path.resolve()
    name = former_name(path) or path.name
    for neighbour in sorted(path.parent.iterdir()):
        if former_name(neighbour) == name and fingerprint(neighbour) == run.manifest.replaces.fingerprint:
            with suppress(InputError):
                return open_run(neighbour)
    return None


def _entries_by_account(run: RunFolder) -> str:
    """Return a query for the cash of the earlier run that `run` replaced, totalled by account, day and item.

    The rows have the columns of the cash ledger, but name no position.
    """
    entry = "if(is_correction, 'correction', 'original')"
    business_date = run.manifest.replaces.business_date if run.manifest.replaces else run.business_date
    totals = f"""
        SELECT
            DATE '{business_date}' AS business_date, settlement_date AS value_date, member, account, currency, item,
            {entry} AS entry, sum(amount) AS amount, 0::BIGINT AS revision
        FROM ({run.select(REPLACED_CASH_FILE)}) GROUP BY ALL HAVING sum(amount) <> 0
    """
    with_ids = f"SELECT 'C' || upper(left(md5(to_json(total)), 19)) AS entry_id, * FROM ({totals}) total"
    return f"({empty_query('cash_ledger')}) UNION ALL BY NAME ({with_ids})"


def _of_member(query: str, member: str | None) -> str:
    return query if member is None else f"FROM ({query}) WHERE member = {literal(member)}"


def _in_order(view: View, query: str) -> str:
    """Return `query` with exactly the view's columns and types, and with its rows in the view's order."""
    columns = (f"{identifier(name)}::{sql_type(dtype)} AS {identifier(name)}" for name, dtype in VIEWS[view].items())
    return f"SELECT {', '.join(columns)} FROM ({query}) ORDER BY {_ORDER[view]}"


def _write(query: str, path: Path) -> None:
    """Write a query's rows to Parquet. DuckDB's file is written again by polars, as every other table of a run is."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder() as scratch, connect() as db:
        db.execute(f"COPY ({query}) TO {literal(str(scratch / 'rows.parquet'))}")
        parquet.write(parquet.scan(scratch / "rows.parquet"), path)
