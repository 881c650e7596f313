"""A quiet spell looks sound by itself, so the first sound round only starts a count."""

import math

from simstop_estimators import schema
from simstop_estimators.pooling.evidence import CHEAP, Doubt, Evidence
from simstop_estimators.pooling.statistics import Finding

FEWEST_IN_ALL = 4096
FEWEST_IN_LONGEST = 2048
_TIMES_LONGER, _TIMES_LONGER_WHEN_CHEAP = 1.5, 2
"""The evidence must be sound now, and have been so in a run this many times shorter."""
_LANES_THAT_MAY_ALL_BE_QUIET = 32
"""With more, the count is shorter in proportion."""


class Confirmation:
    def __init__(self) -> None:
        self._sound_since: int | None = None

    def state(self) -> schema.Confirmation:
        return {"sound_since": self._sound_since}

    def restore(self, state: schema.Confirmation) -> None:
        self._sound_since = state["sound_since"]

    def reset(self) -> None:
        self._sound_since = None

    def applied(self, findings: list[Finding], total: int, longest: int) -> list[Finding]:
        """The findings, with thin evidence for as long as they are sound but not confirmed."""
        if any(finding.evidence is not Evidence.SOUND for finding in findings):
            return findings
        self._sound_since = self._sound_since or total
        if total < FEWEST_IN_ALL or longest < FEWEST_IN_LONGEST:
            doubt = Doubt.SHORTEST_RUN
        # A decision already allows for every look.
        elif total >= self._confirmed_at(total, longest) or all(
            finding.estimate.decision for finding in findings
        ):
            return findings
        else:
            doubt = Doubt.UNCONFIRMED
        return [finding.doubted(doubt) for finding in findings]

    def needed(self, total: int, longest: int, shortfall: float) -> float | None:
        if math.isinf(shortfall):
            return None
        return max(total * shortfall * shortfall, self._confirmed_at(total, longest), total)

    def _confirmed_at(self, total: int, longest: int) -> float:
        since = self._sound_since or total
        cheaply = min(_TIMES_LONGER_WHEN_CHEAP * since, _TIMES_LONGER * CHEAP)
        share = min(_LANES_THAT_MAY_ALL_BE_QUIET * longest / total, 1)
        return max(since + share * (_TIMES_LONGER - 1) * since, cheaply)
