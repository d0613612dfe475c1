"""Lets long work report its stage and progress. Nothing is shown unless the command line has set a listener."""

from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass
class Gauge:
    """Holds how far the work has got. The work updates the gauge, and the progress bar reads it from another thread."""

    stages: tuple[str, ...] = ()
    reached: int | None = None
    within: Callable[[], float | None] | None = None

    def fraction(self) -> float | None:
        """Return the part of the work that is done, from 0 to 1, or None if unknown. All stages count equally."""
        within = measure() if (measure := self.within) else None
        return within if self.reached is None else (self.reached + (within or 0)) / len(self.stages)


listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
gauge: ContextVar[Gauge | None] = ContextVar("gauge", default=None)


def outline(*stages: str) -> None:
    """Announce the stages to come, so that one progress bar spans them all."""
    if now := gauge.get():
        now.reached, now.stages = None, stages


def stage(doing: str) -> None:
    """Tell the progress display that a stage of the work, such as "Verifying", begins now.

    The bar advances only if that stage was listed in an earlier call to `outline`.
    """
    if now := gauge.get():
        now.within = None
        if doing in now.stages:
            now.reached = max(now.stages.index(doing), now.reached or 0)
    if tell := listener.get():
        tell(doing)


def measured_by(fraction: Callable[[], float | None]) -> None:
    """Tell the progress bar how to measure the current stage. `fraction` returns 0 to 1, or None if unknown."""
    if now := gauge.get():
        now.within = fraction


def through(items: Collection[T]) -> Iterator[T]:
    """Yield the items one by one, and advance the progress bar as they are consumed."""
    done = 0
    measured_by(lambda: done / max(len(items), 1))
    for item in items:
        yield item
        done += 1
