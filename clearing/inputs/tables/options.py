"""Declares the options by which a user tells the readers what a file does not show."""

from dataclasses import dataclass
from os import PathLike

from clearing.domain.expiries import ExpiryOption
from clearing.support.spelling import DateOrder, DecimalMark


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Holds the reading options of the command line. Whatever is left out is inferred from each file.

    `mapping` is the path of a mapping file, or the name of a mapping that ships with the product, such as
    `nse-positions`.

    Example:
      options = clearing.ReadOptions(decimal="comma", dates="dmy")
    """

    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    mapping: str | PathLike[str] | None = None
    sum_rows: bool = False
    expiry: ExpiryOption | None = None

    def record(self) -> dict[str, str | None]:
        """Return the options as a manifest stores and hashes them.

        Options added after format version 1 appear only when they are given, so that older runs keep their hashes.
        """
        original = {"decimal": self.decimal, "dates": self.dates, "encoding": self.encoding}
        added_later = {"sum_rows": "true" if self.sum_rows else None, "expiry": self.expiry}
        return original | {name: value for name, value in added_later.items() if value}
