"""Works out which events have been cancelled by later notices, through the key `replaces`.

A replaced event stays cancelled even if the notice that replaced it is later withdrawn.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from clearing.inputs.events.event_file import EventFile
from clearing.support.errors import Fault


class Replacements:
    """Records which event replaces which among some event files.

    `earlier` adds events whose files are not at hand, as a mapping from each id to the id that it replaced.
    `cancelled_by` maps the id of each cancelled event to the id of the notice that cancels it.
    """

    def __init__(self, files: Sequence[EventFile], earlier: Mapping[str, str] | None = None) -> None:
        self._files = files
        self._replaces = {**(earlier or {}), **{file.id: file.replaces for file in files if file.replaces}}
        self.cancelled_by = {old: new for new, old in self._replaces.items()}

    def ancestors(self, event_id: str) -> list[str]:
        """Return the chain of ids that an event cancels. If C replaces B and B replaces A, then C gives [B, A]."""
        found: list[str] = []
        while (older := self._replaces.get(event_id)) and older not in found:
            found.append(older)
            event_id = older
        return found

    def contradictions(self) -> Iterator[tuple[Fault, set[str]]]:
        """Yield a fault, with the ids involved, for notices that cancel each other or compete to replace one event."""
        replacing = {file.id: (file, self.ancestors(file.id)) for file in self._files if file.replaces}
        for file, older in replacing.values():
            if file.id in older and file.id != file.replaces:
                yield file.fault("replaces", f"{file.id} and {file.replaces} cancel each other."), set(older)
        uncancelled = [entry for event_id, entry in replacing.items() if event_id not in self.cancelled_by]
        for (first, first_chain), (second, second_chain) in combinations(uncancelled, 2):
            withdrawals = first.is_withdrawal + second.is_withdrawal
            are_rival_versions = withdrawals == 0 and first_chain[-1] == second_chain[-1]
            is_replaced_and_withdrawn = withdrawals == 1 and first_chain[0] == second_chain[0]
            if are_rival_versions or is_replaced_and_withdrawn:
                shared = next(old for old in first_chain if old in second_chain)
                problem = f"{first.id} and {second.id} both replace {shared}: let the later replace the earlier."
                yield second.fault("replaces", problem), {first.id, second.id, shared}
