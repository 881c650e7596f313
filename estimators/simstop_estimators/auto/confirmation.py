"""A quiet spell looks sound by itself, so the first sound round only starts a count."""

import math
from dataclasses import replace

from simstop_estimators import schema
from simstop_estimators.pooling.margins import Evidence
from simstop_estimators.pooling.statistics import Finding

_FEWEST_IN_ALL = 4096
_FEWEST_IN_LONGEST = 2048
_TIMES_LONGER = 2
"""The evidence must be sound now, and have been so in a run this many times shorter."""
_BARELY = 3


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
        sound = all(finding.evidence is Evidence.SOUND for finding in findings)
        if self._sound_since is None and sound:
            self._sound_since = total
        confirmed = total >= _TIMES_LONGER * (self._sound_since or total)
        # A decision already allows for every look.
        confirmed |= all(finding.estimate.decision for finding in findings)
        if not sound or (confirmed and total >= _FEWEST_IN_ALL and longest >= _FEWEST_IN_LONGEST):
            return findings
        return [replace(finding, evidence=Evidence.THIN) for finding in findings]

    def is_recent(self, total: int) -> bool:
        return total < _BARELY * (self._sound_since or total)

    def needed(self, total: int, shortfall: float) -> float | None:
        if math.isinf(shortfall):
            return None
        return max(
            total * shortfall * shortfall, _TIMES_LONGER * (self._sound_since or total), total
        )
