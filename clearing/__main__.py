"""Starts the command line, for both `clearing` and `python -m clearing`."""

import gc

from clearing.cli.main import main


def process() -> int:
    # Importing polars and DuckDB creates many objects but no garbage. Collecting would take a tenth of a small run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(process())
