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
    """Report the stage that begins now. The bar advances only if `outline` announced that stage."""
    if now := gauge.get():
        now.within = None
        if doing in now.stages:
            now.reached = max(now.stages.index(doing), now.reached or 0)
    if tell := listener.get():
        tell(doing)


def measured_by(fraction: Callable[[], float | None]) -> None:
    """Register a function that returns the part of the current stage that is done."""
    if now := gauge.get():
        now.within = fraction


def through(items: Collection[T]) -> Iterator[T]:
    """Yield the items, and report the share of them consumed as the progress of the current stage."""
    done = 0
    measured_by(lambda: done / max(len(items), 1))
    for item in items:
        yield item
        done += 1
