"""Chooses how many cases a test tries, where many seeds or files would repeat the same assertions.

`scripts/test` runs every test on a fixed sample of such cases. `scripts/test --full`, which CI runs, tries them all.
"""

import os

FULL = bool(os.environ.get("CLEARING_FULL_TESTS"))


def sample(cases, *, one_in, start=0):
    """Return every case under `--full`, and otherwise one case in `one_in`, beginning with the case at `start`."""
    return list(cases) if FULL else list(cases)[start::one_in]
