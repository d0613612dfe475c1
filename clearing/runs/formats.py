"""Lists the versions of the run folder's format, and what each version added to the one before.

A stored run is never rewritten. It is made to look like a new run as it is read, by applying each later version's
`Migration` in turn. To change the format, add an entry to `MIGRATIONS`. A new manifest field needs no entry if its
default is right for older runs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from clearing.domain.book_tables import NEW_ISINS, TABLES
from clearing.domain.reports import REPLACED_CASH, REPORTS, Schema
from clearing.support.exact import plain

NEW_ISINS_FILE = "inputs/new_isins.parquet"
REPLACED_CASH_FILE = "inputs/replaced_cash.parquet"
SCHEMAS: dict[str, Schema] = {
    **{f"{side}/{name}.parquet": table.schema for side in ("before", "after") for name, table in TABLES.items()},
    **{f"reports/{name}.parquet": schema for name, schema in REPORTS.items()},
    NEW_ISINS_FILE: NEW_ISINS.schema,
    REPLACED_CASH_FILE: REPLACED_CASH,
}
"""The columns of every table in a new run, by file. A book's tables may have the user's own columns after these."""


@dataclass(frozen=True)
class Migration:
    """Describes what one format version added, so that runs of earlier versions can be read as that version."""

    files_added: tuple[str, ...] = ()
    """The new tables. An earlier run reads as if it had them, with no rows."""
    columns_added: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The new columns of each table, with their value in an earlier run as SQL that polars and DuckDB both accept.

    The SQL may use only columns that the table has always had.
    """
    upgrade_manifest: Callable[[dict[str, Any]], None] | None = None
    """Changes the parsed JSON of the previous version's manifest, in place, into that of this version."""


def _add_adjustments(manifest: dict[str, Any]) -> None:
    """Give each event of a version 1 manifest an `adjustment`, which that version inferred from the event's type."""
    for event in manifest["events"]:
        ratio = plain(Decimal(event["k"] or 1))
        event["adjustment"] = {
            "method": _method_in_version_1(event),
            "identity": "classes",
            "differentials": event["rulebook"]["differentials"],
            "settlement_lag": event["rulebook"]["settlement_lag"],
            "suspends_exercise": True,
            "price_ratio": ratio,
            "lot_ratio": ratio,
            "k_from": None if event["type"] in ("basket", "close_out") else "rounded",
            "lepo_ratio": None,
            "contracts": 1,
            "subtracted": "0",
            "becomes": [],
            "deposits": None,
            "absorbs_right": event["type"] == "basket_to_shares",
        }


def _method_in_version_1(event: dict[str, Any]) -> str:
    share = event["underlying"]
    if event["type"] == "close_out":
        return "close"
    if event["type"] == "basket":
        return "nothing" if event["basket"] == {share: "1"} else "deliverable"
    k_is_one = Decimal(event["k"]) == 1
    keeps_share = event["new_underlying"] in (None, share) and event["type"] != "basket_to_shares"
    return "nothing" if k_is_one and keeps_share else "lot"


def _add_signed_quantity(manifest: dict[str, Any]) -> None:
    """Set `signed_quantity` for each table read. Version 2 recorded that fact only in the words matched here."""
    for table in manifest.get("understood", ()):
        table["signed_quantity"] = table["columns"].get("long", "").endswith("by its sign")


MIGRATIONS: dict[int, Migration] = {
    2: Migration(
        files_added=(
            "reports/deliverable_changes.parquet",
            "reports/delivery_obligations.parquet",
            "reports/corrections.parquet",
            REPLACED_CASH_FILE,
        ),
        columns_added={
            "series_map": {"contracts_cum": "1", "contracts_ex": "CASE WHEN isin_ex IS NOT NULL THEN 1 ELSE NULL END"},
            "rp_ms59": {"long_ex": '"long"', "short_ex": '"short"'},
            "deposit_cover": {"shortfall_security": "NULL", "shares_ex": "shares"},
            "deposits": {"security": "NULL", "indicative": "false", "covering_shares": "NULL"},
            "deliverables": {"asset": "'security'"},
        },
        upgrade_manifest=_add_adjustments,
    ),
    # Version 3 also stores messages, and the keys of new types of event, in manifest fields that have defaults.
    3: Migration(
        files_added=(
            "before/rates.parquet",
            "after/rates.parquet",
            "before/expected_dividends.parquet",
            "after/expected_dividends.parquet",
        ),
        columns_added={
            "series_map": {"expiry_ex": "CASE WHEN isin_ex IS NOT NULL THEN expiry ELSE NULL END"},
            "delivery_obligations": {"shares_basis": "CASE WHEN asset = 'security' THEN 'cum' ELSE NULL END"},
        },
        upgrade_manifest=_add_signed_quantity,
    ),
}
"""What each format version added, by version. `sql/vN/` has the verification rules that changed after version N."""

FORMAT_VERSION = max(MIGRATIONS)
"""The format version of new runs."""
READABLE_VERSIONS = (1, *MIGRATIONS)


def _migrations_after(version: int) -> list[Migration]:
    return [MIGRATIONS[later] for later in sorted(MIGRATIONS) if later > version]


def table_files(version: int) -> list[str]:
    """Return the table files that a run of this format version has on disk."""
    added_later = {file for migration in _migrations_after(version) for file in migration.files_added}
    return [file for file in SCHEMAS if file not in added_later]


def later_columns(version: int, file: str) -> dict[str, str]:
    """Return the columns that were added to a table after this format version, each with the SQL for its value."""
    table = PurePosixPath(file).stem
    columns: dict[str, str] = {}
    for migration in _migrations_after(version):
        columns |= migration.columns_added.get(table, {})
    return {name: value for name, value in columns.items() if name in SCHEMAS[file]}


def upgrade_manifest(values: dict[str, Any]) -> None:
    """Bring a parsed manifest up to today's format, in place. Its `format_version` still says how it was written."""
    for migration in _migrations_after(values["format_version"]):
        if migration.upgrade_manifest:
            migration.upgrade_manifest(values)


def sql_type(dtype: pl.DataType) -> str:
    """Return DuckDB's name for a polars column type."""
    if isinstance(dtype, pl.Decimal):
        return f"DECIMAL({dtype.precision}, {dtype.scale})"
    return {"String": "VARCHAR", "Int64": "BIGINT", "Date": "DATE", "Boolean": "BOOLEAN"}[str(dtype)]
