"""Whether the runs of a terminating model show any effect of their seeds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from simstop.experiment import schema

_ROUND_DIGITS = 3
_ROUNDING = 1e-9


@dataclass
class Variety:
    """Runs that are all alike may be right, as when a buffer is always full or nothing fails.

    Such results are counts, flags and settings. Any other number is more likely one draw, repeated.
    """

    is_shown: bool = False
    has_odd_numbers: bool = False
    firsts: dict[str, int] = field(default_factory=dict)
    """The fingerprint that each source gave first."""

    @property
    def suggests_one_seed(self) -> bool:
        return self.has_odd_numbers and not self.is_shown

    def note(self, source: str, fingerprint: int, numbers: Iterable[float]) -> None:
        self.is_shown |= self.firsts.setdefault(source, fingerprint) != fingerprint
        self.has_odd_numbers = self.has_odd_numbers or not all(map(_is_round, numbers))

    def state(self) -> schema.Variety:
        return {
            "is_shown": self.is_shown,
            "has_odd_numbers": self.has_odd_numbers,
            "firsts": self.firsts,
        }

    def restore(self, state: schema.Variety | None) -> None:
        """Without a state, the earlier runs are not known to have been alike."""
        if state is None:
            self.is_shown = True
        else:
            self.is_shown, self.has_odd_numbers = state["is_shown"], state["has_odd_numbers"]
            self.firsts = dict(state["firsts"])


def _is_round(number: float) -> bool:
    nearest = round(number, 0), float(f"{number:.{_ROUND_DIGITS}g}")
    return any(math.isclose(number, each, rel_tol=_ROUNDING) for each in nearest)
