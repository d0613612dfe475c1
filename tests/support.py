"""Small made-up books and events, written as a user would write them."""

import csv
import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from textwrap import dedent

import polars as pl
import pytest

import clearing
from clearing.support.hashing import sha256

ROOT = Path(__file__).resolve().parent.parent
DEMO = ROOT / "data" / "demo"
SAIPEM = (ROOT / "tests" / "saipem" / "book", ROOT / "tests" / "saipem" / "event.toml")
"""The demo's Saipem evening, with two flaws that draw warnings: a code that ends in Z, and a deposit of no security."""
D = Decimal

HEADERS = {
    "classes": "class_symbol,kind,underlying,lot",
    "series": "isin,class_symbol,kind,expiry,put_call,strike,settlement_price",
    "positions": "member,account,isin,long,short",
    "deliveries": "member,account,class_symbol,put_call,strike,lot,exercise_date,exercised,assigned",
    "deposits": "member,account,class_symbol,shares",
    "orders": "order_id,isin",
    "dividends": "underlying,ex_date,amount",
    "deliverables": "class_symbol,kind,security,quantity",
}
DEFAULT = {
    "classes": "ABC,option,ABC,500\nABC,future,ABC,500\nXYZ,option,XYZ,100",
    "series": "C1,ABC,option,2024-09-20,C,10,1.25\nF1,ABC,future,2024-09-20,,,10.5\nX1,XYZ,option,2024-09-20,P,4,0.3",
    "positions": "A,F,C1,7,0\nB,C,C1,0,7\nA,F,F1,0,3\nB,C,F1,3,0\nA,F,X1,1,0\nB,C,X1,0,1",
}


def shared(*parts):
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists() and os.environ.get("CLEARING_REQUIRE_SHARED"):
        pytest.fail(f"../shared is present, but lacks {'/'.join(parts)}")
    if not path.exists():
        pytest.skip(f"needs ../shared/{'/'.join(parts)}, which is not distributed with the project")
    return path


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else dedent(text).lstrip("\n").encode())
    return path


def book(folder, **tables):
    """A book of CSV files. A table's text gets the usual header unless it starts with one of its own."""
    for name, text in (DEFAULT | tables).items():
        rows = dedent(text).strip()
        header = HEADERS.get(name)
        has_header = header is None or rows.startswith(header.split(",")[0] + ",")
        write(folder / "book" / f"{name}.csv", (rows if has_header else f"{header}\n{rows}").strip() + "\n")
    return folder / "book"


def event(folder, body="k = 0.9", *, id="E1", type="coefficient", underlying="ABC", cum_date="2024-06-14"):
    head = f'id = "{id}"\ntype = "{type}"\nunderlying = "{underlying}"\ncum_date = {cum_date}\n'
    return write(folder / "events" / f"{id}.toml", head + dedent(body).strip() + "\n")


def run(folder, body="k = 0.9", *, type="coefficient", cum_date="2024-06-14", **tables):
    """Run one event on the default book with some tables replaced."""
    return clearing.run(book(folder, **tables), event(folder, body, type=type, cum_date=cum_date), folder / "run")


def table(result, name):
    folder = getattr(result, "path", result)
    side, _, name = name.rpartition(".")
    return pl.read_parquet(folder / (side or "reports") / f"{name}.parquet", glob=False)


def rows(result, name, columns):
    return table(result, name).select(columns.split()).rows()


def read_csv(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def refusal(call, *args, **kwargs):
    with pytest.raises(clearing.InputError) as caught:
        call(*args, **kwargs)
    return str(caught.value)


def cli(*args, cwd=None, **kwargs):
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "clearing", *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, check=False, **kwargs)


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def mend_hash(folder, file):
    edit_manifest(folder, lambda manifest: manifest["outputs"].update({file: sha256(folder / file)}))


def tamper(folder, file, change):
    """Change a table of a run, and mend its hash to match."""
    change(pl.read_parquet(folder / file)).write_parquet(folder / file)
    mend_hash(folder, file)


def snapshot(folder):
    return {str(path.relative_to(folder)): sha256(path) for path in folder.rglob("*") if path.is_file()}


def doubts(result):
    """The warnings of a run or a check, but for the one that every made-up evening of June 2024 draws."""
    return tuple(text for text in result.warnings if "rulebook idem applies up to" not in text)
