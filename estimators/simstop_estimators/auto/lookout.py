"""Watches a metric for long memory and heavy tails, and says what its intervals must allow for."""

from dataclasses import dataclass

from simstop_estimators import schema
from simstop_estimators.auto.heavy_tail import HeavyTail
from simstop_estimators.auto.memory import Memory
from simstop_estimators.auto.suspicion import Suspicion
from simstop_estimators.pooling.average import Average
from simstop_estimators.pooling.evidence import MANY_LANES
from simstop_estimators.pooling.margins import Allowances
from simstop_estimators.pooling.pool import Pool

_LONG_MEMORY = (
    "The values have long memory, or a swing that is slow beside the run: their averages settle "
    "more slowly than usual. The intervals are widened for that, but may still be too narrow, and "
    f"a longer run helps little. Use {MANY_LANES} or more replications (-n), or ask about a fixed "
    "period with --terminating."
)
_HEAVY_TAIL = (
    "The values have a heavy tail: rare, extreme ones carry much of the mean, and the run has not "
    "seen the largest. The mean's interval is widened for that, but may still miss, and a longer "
    "run helps little. Ask for a quantile in its place, such as --quantiles 0.9."
)
_HEAVY_SPELLS = (
    "The durations or amounts have a heavy tail: a few long spells or large amounts carry much of "
    "the mean, and the run has not seen the largest. The mean's interval is widened for that, but "
    "may still miss, and a longer run helps little. Ask about a fixed period with --terminating."
)
_SUSPECTED = (
    "The values may have {}. The intervals are widened for that, but may still be too narrow. A "
    "run four times as long would settle it; --min-observations asks for one."
)


@dataclass(frozen=True)
class Sighting:
    allowances: Allowances
    findings: tuple[str, ...]
    """These warnings hold for a result that has converged, too."""
    suspicions: tuple[str, ...]


class Lookout:
    def __init__(self, has_a_mean: bool, is_a_rate: bool) -> None:
        self._is_a_rate = is_a_rate
        self._has_a_mean = has_a_mean
        self._memory, self._tail = Suspicion(), Suspicion()

    def state(self) -> schema.Lookout:
        return {"memory": self._memory.state(), "tail": self._tail.state()}

    def restore(self, state: schema.Lookout) -> None:
        self._memory.restore(state["memory"])
        self._tail.restore(state["tail"])

    def look(self, pool: Pool, mean: Average, total: int) -> Sighting:
        is_a_level = pool.is_timed and not self._is_a_rate
        memory = Memory.of(pool, mean, is_a_level)
        self._memory.note(memory.sign, total)
        tail = HeavyTail.of(pool, mean, self._is_a_rate) if self._has_a_mean else HeavyTail()
        self._tail.note(tail.sign, total)
        allowances = Allowances(
            mean,
            memory.inflation(bool(self._memory)),
            memory.exponent if self._memory else None,
            tail.allowance if self._tail else 0,
            is_boundless=bool(self._memory) and memory.is_boundless,
        )
        of_the_tail = _HEAVY_SPELLS if tail.is_in_spells else _HEAVY_TAIL
        causes = [(self._tail, tail.is_faint_in(pool.count), of_the_tail, "a heavy tail")]
        if mean.lanes < MANY_LANES:
            causes.append((self._memory, memory.is_faint, _LONG_MEMORY, "long memory"))
        return Sighting(
            allowances,
            tuple(warning for suspicion, _, warning, _ in causes if suspicion.confirmed),
            # Chance often gives a faint sign, and its allowance is enough, so it goes unsaid.
            tuple(
                _SUSPECTED.format(name)
                for suspicion, is_faint, _, name in causes
                if suspicion.is_open and not is_faint
            ),
        )
