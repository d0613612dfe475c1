"""Adjust listed options and futures for corporate actions, exactly, and prove the result.

Each command is a function, with the command's options as keywords. Figures are `Decimal`. A refused input raises
`InputError`. The names in `__all__` keep working in later releases, and every module below `clearing` is internal.
The examples run in a folder where the demo has been run.

Example:
  from datetime import date
  from decimal import Decimal

  import clearing

  try:
      clearing.run("clearing-demo/inputs/kpn/book", "clearing-demo/inputs/kpn/event.toml", "run")
  except clearing.InputError as error:
      for fault in error.faults:
          print(fault.file, fault.line, fault.message)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from clearing.demonstration import Demo, demo
    from clearing.desk.approvals import Approval, approve
    from clearing.desk.archiving import Archive, archive
    from clearing.desk.desk_status import DeskStatus, status
    from clearing.desk.end_of_day import eod
    from clearing.desk.preview import preview
    from clearing.evening.attach_isins import isins
    from clearing.evening.check import Checked, check
    from clearing.evening.run_book import run
    from clearing.exports.export_run import Exported, export
    from clearing.inputs.events.coefficient import Derivation, k
    from clearing.inputs.events.template import new
    from clearing.inputs.tables.options import ReadOptions
    from clearing.inputs.venues.ccg import import_ccg
    from clearing.inputs.venues.imported import Imported
    from clearing.inputs.venues.nse import import_nse
    from clearing.margins.margin_report import Margins, margin
    from clearing.notices.read_notice import Draft, notice
    from clearing.queries.explanation import explain
    from clearing.queries.sql_views import QueryResult, sql, sql_arrow
    from clearing.reconciliation.reconcile_run import Reconciliation, reconcile
    from clearing.runs.summary import RunSummary
    from clearing.support.errors import Fault, InputError, VerificationError
    from clearing.valuation.close_out_values import FairValues, fair_values
    from clearing.valuation.risk_arrays import RiskArrays, arrays
    from clearing.verification.verify_run import Verification, verify

__version__ = "0.3.0"

_HOMES = {
    "Approval": "desk.approvals",
    "Archive": "desk.archiving",
    "Checked": "evening.check",
    "Demo": "demonstration",
    "Derivation": "inputs.events.coefficient",
    "DeskStatus": "desk.desk_status",
    "Draft": "notices.read_notice",
    "Exported": "exports.export_run",
    "FairValues": "valuation.close_out_values",
    "Fault": "support.errors",
    "Imported": "inputs.venues.imported",
    "InputError": "support.errors",
    "Margins": "margins.margin_report",
    "QueryResult": "queries.sql_views",
    "ReadOptions": "inputs.tables.options",
    "Reconciliation": "reconciliation.reconcile_run",
    "RiskArrays": "valuation.risk_arrays",
    "RunSummary": "runs.summary",
    "Verification": "verification.verify_run",
    "VerificationError": "support.errors",
    "approve": "desk.approvals",
    "archive": "desk.archiving",
    "arrays": "valuation.risk_arrays",
    "check": "evening.check",
    "demo": "demonstration",
    "eod": "desk.end_of_day",
    "explain": "queries.explanation",
    "export": "exports.export_run",
    "fair_values": "valuation.close_out_values",
    "import_ccg": "inputs.venues.ccg",
    "import_nse": "inputs.venues.nse",
    "isins": "evening.attach_isins",
    "k": "inputs.events.coefficient",
    "margin": "margins.margin_report",
    "new": "inputs.events.template",
    "notice": "notices.read_notice",
    "preview": "desk.preview",
    "reconcile": "reconciliation.reconcile_run",
    "run": "evening.run_book",
    "sql": "queries.sql_views",
    "sql_arrow": "queries.sql_views",
    "status": "desk.desk_status",
    "verify": "verification.verify_run",
}

__all__ = [
    "Approval",
    "Archive",
    "Checked",
    "Demo",
    "Derivation",
    "DeskStatus",
    "Draft",
    "Exported",
    "FairValues",
    "Fault",
    "Imported",
    "InputError",
    "Margins",
    "QueryResult",
    "ReadOptions",
    "Reconciliation",
    "RiskArrays",
    "RunSummary",
    "Verification",
    "VerificationError",
    "approve",
    "archive",
    "arrays",
    "check",
    "demo",
    "eod",
    "explain",
    "export",
    "fair_values",
    "import_ccg",
    "import_nse",
    "isins",
    "k",
    "margin",
    "new",
    "notice",
    "preview",
    "reconcile",
    "run",
    "sql",
    "sql_arrow",
    "status",
    "verify",
]

if not TYPE_CHECKING:  # each name is imported on first use, so that importing the package costs nothing

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'clearing' has no attribute {name!r}")
        return getattr(import_module(f"clearing.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
