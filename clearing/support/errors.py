"""The errors and warnings that the product reports, and the collector that gathers them while inputs are read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from clearing.support.messages import SHOWN as SHOWN
from clearing.support.messages import LanguageCode, Message


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, what it is and how to mend it."""

    file: str
    line: int | None
    message: str

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True)
class InputWarning:
    """Something doubtful in the inputs that does not stop the work.

    Scripts go by `code`, which never changes. `text` is the English sentence, after its file and line. Runs of format
    versions 1 and 2 recorded only those two, so their warnings have no `message` to translate.
    """

    code: str
    text: str
    file: str = field(default="", compare=False)
    line: int | None = field(default=None, compare=False)
    message: Message | None = field(default=None, compare=False)

    @classmethod
    def at(cls, file: str, line: int | None, message: Message) -> "InputWarning":
        """Return the warning for a message. The message `cover_falls.basket` has the warning code `cover_falls`."""
        return cls(message.code.partition(".")[0], str(Fault(file, line, message.text())), file, line, message)

    def translated(self, language: LanguageCode) -> str | None:
        """Return the warning's text in a language, or None if the warning was stored without its message."""
        return str(Fault(self.file, self.line, self.message.text(language))) if self.message else None


class InputError(Exception):
    """The inputs were refused, and nothing was written. `faults` holds every cause found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class VerificationError(Exception):
    """A run failed its own checks and was not published. This is a defect of the product, not of the inputs."""


def input_error(file: object, message: str, line: int | None = None) -> InputError:
    """Return an `InputError` with a single fault."""
    return InputError([Fault(str(file), line, message)])


class Diagnostics:
    """Collects faults and warnings, so that one attempt reports everything that is wrong with the inputs."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[InputWarning] = []

    @property
    def warning_texts(self) -> tuple[str, ...]:
        return tuple(warning.text for warning in self.warnings)

    def fault(self, file: str, line: int | None, message: str) -> None:
        self.faults.append(Fault(file, line, message))

    def warn(self, file: str, line: int | None, message: Message) -> None:
        self.add_warnings([InputWarning.at(file, line, message)])

    def add_warnings(self, warnings: Iterable[InputWarning]) -> None:
        """Add warnings that were found elsewhere, leaving out any that this collector already has."""
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Collect the faults of an `InputError` raised inside the block, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.faults.extend(error.faults)

    def error_with_warnings(self, file: object, message: str) -> InputError:
        """Return an `InputError` for one fault, followed by the warnings so far, which explain that fault."""
        return InputError([Fault(str(file), None, message), *(Fault("", None, text) for text in self.warning_texts)])

    def stop_on_faults(self) -> None:
        """Raise `InputError` if any fault was collected."""
        if self.faults:
            raise InputError(self.faults)


def suggestion(word: str, valid: Iterable[str], cutoff: float = 0.6) -> str:
    """Return ' Did you mean X?' for the valid word nearest to a misspelt word, or '' if no valid word is near."""
    nearest = nearest_spelling(word, valid, cutoff)
    return f" Did you mean {nearest}?" if nearest else ""


def nearest_spelling(word: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the valid word that is spelt most like `word`, ignoring case, or None if no valid word is near."""
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[nearest[0]] if nearest else None


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun: '1 position', '1,200 positions'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_list(names: Iterable[str]) -> str:
    """Join the first few names and count the rest: 'A, B, C and 2 more'."""
    listed = list(names)
    more = f" and {len(listed) - SHOWN:,} more" if len(listed) > SHOWN else ""
    return ", ".join(listed[:SHOWN]) + more
