"""The process behind `clearing` and `python -m clearing`."""

import gc

from clearing.cli.main import main


def process() -> int:
    # Loading polars and DuckDB makes many objects and no garbage: looking for it takes a tenth of a small run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(process())
