"""The slots that a metric no longer waits for, since they give it no values."""

from collections.abc import Set

from simstop.experiment import schema


class Attendance:
    def __init__(self) -> None:
        self.silent: set[int] = set()
        self._last_positions: dict[int, int] = {}

    def roll_call(self, slot: int, position: int) -> None:
        """A slot is silent if it has not moved since the last call."""
        if position == self._last_positions.get(slot):
            self.silent.add(slot)
        self._last_positions[slot] = position

    def expects_any(self, awaited: Set[int]) -> bool:
        return not awaited <= self.silent

    def state(self) -> schema.Attendance:
        return {
            "silent": sorted(self.silent),
            "last_roll_calls": [
                {"slot": slot, "position": position}
                for slot, position in self._last_positions.items()
            ],
        }

    def restore(self, state: schema.Attendance) -> None:
        self.silent = set(state["silent"])
        self._last_positions = {each["slot"]: each["position"] for each in state["last_roll_calls"]}
