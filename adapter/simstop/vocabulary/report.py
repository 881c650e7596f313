"""An experiment's results."""

from dataclasses import asdict, dataclass, field
from difflib import get_close_matches
from enum import StrEnum
from typing import Any

from simstop.vocabulary.figures import Figures
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import listed
from simstop_estimators.analysis import Decision, Estimate, Extrapolation, MetricStatus, Statistic

NO_VALUE = "The model announced this metric, but has given no value for it."
ONLY_ZEROS = "It has always been 0, and was not asked for by name, so it was not waited for."
ALWAYS_THE_SAME = (
    "Its result has never changed, and it was not asked for by name, so it was not waited for."
)
NOT_WAITED_FOR = frozenset({NO_VALUE, ONLY_ZEROS, ALWAYS_THE_SAME})
_AFTER_THE_STOP = (
    "delivered every value and stopped when told, so the estimates stand. What came after may be "
    "the model's own check of a run that it expected to be longer"
)


class Status(StrEnum):
    RUNNING = "running"
    CONVERGED = "converged"
    BUDGET_EXHAUSTED = "budget_exhausted"
    INCOMPLETE = "incomplete"
    CANCELLED = "cancelled"
    FAILED = "failed"


class ReplicationStatus(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    FINISHED = "finished"
    LOST = "lost"
    FAILED = "failed"

    @property
    def active(self) -> bool:
        """Whether more values are to be expected."""
        return self in (ReplicationStatus.WAITING, ReplicationStatus.RUNNING)

    @property
    def ended(self) -> bool:
        return self in (ReplicationStatus.FINISHED, ReplicationStatus.FAILED)


@dataclass(frozen=True)
class Verdict:
    status: Status = Status.RUNNING
    reason: str = ""
    bad_input: bool = False

    @property
    def stop(self) -> bool:
        return self.status is not Status.RUNNING


@dataclass(frozen=True)
class Progress:
    received: int = 0
    fraction: float | None = None
    """A guess at the share of the run that is done."""


@dataclass(frozen=True)
class MetricReport:
    name: str
    status: MetricStatus
    observations: int
    """What the result rests on, over all replications, warm-up included."""
    discarded: int
    estimates: tuple[Estimate, ...]
    warnings: tuple[str, ...]
    time_weighted: bool
    pointwise: bool
    """The confidence holds for each interval by itself, not for all at once."""
    weighted: bool = False
    """The values came with likelihood ratios."""
    extrapolation: Extrapolation | None = None
    needed: int | None = None
    """While the goal is not met, a guess at the observations that it takes in all."""
    figures: Figures | None = field(default=None, compare=False, repr=False)
    """Only where they were asked for."""
    unit: str | None = None
    """Of the mean, the quantiles and the thresholds."""
    timing: Timing | None = None
    """For a metric with times. With amounts, the mean is a rate."""


@dataclass(frozen=True)
class ReplicationReport:
    replication: int
    seed: int | None
    status: ReplicationStatus
    error: str | None
    after_the_stop: bool = field(default=False, kw_only=True)
    """The error came after the verdict and a clean goodbye, and so bears on no value."""

    @property
    def mishap(self) -> str:
        """What leads up to its error."""
        return _AFTER_THE_STOP if self.after_the_stop else "failed"


@dataclass(frozen=True)
class Report:
    """Plain data. Users get the subclass in `exports.shown`, which can print itself."""

    verdict: Verdict
    metrics: tuple[MetricReport, ...]
    replications: tuple[ReplicationReport, ...]
    warnings: tuple[str, ...]
    plan: Plan
    version: str

    __iter__ = None  # or Python would ask `__getitem__` for 0, 1, 2...

    def __getitem__(self, name: str) -> MetricReport:
        """The metric of that name."""
        by_name = {metric.name: metric for metric in self.metrics}
        if name in by_name:
            return by_name[name]
        near = get_close_matches(str(name), by_name, n=1)
        guess = f" Did you mean {near[0]!r}?" if near else ""
        there = listed(list(by_name)) or "none"
        raise KeyError(f"the report has no metric {name!r}.{guess} It has {there}.")

    def __contains__(self, name: object) -> bool:
        return any(metric.name == name for metric in self.metrics)

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def misses_a_bound(self) -> bool:
        """Whether some probability was shown to lie above its goal's `below`."""
        return any(map(misses_a_bound, self.metrics))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints, in plain types."""
        return {
            "status": self.status.value,
            "reason": self.verdict.reason,
            "metrics": [_metric_dict(metric) for metric in self.metrics],
            "warnings": list(self.warnings),
            "replications": [
                asdict(replication) | {"status": replication.status.value}
                for replication in self.replications
            ],
            **self.plan.to_dict(),
            "version": self.version,
        }


def misses_a_bound(metric: MetricReport) -> bool:
    return any(estimate.decision is Decision.ABOVE for estimate in metric.estimates)


def is_silent(metric: MetricReport) -> bool:
    """One that has had values, but no round yet, is not."""
    return not NOT_WAITED_FOR.isdisjoint(metric.warnings)


def _metric_dict(metric: MetricReport) -> dict[str, Any]:
    return {
        "name": metric.name,
        "status": metric.status.value,
        "unit": metric.unit,
        "timing": metric.timing and metric.timing.value,
        "time_weighted": metric.time_weighted,
        "weighted": metric.weighted,
        "pointwise": metric.pointwise,
        "observations": metric.observations,
        "discarded": metric.discarded,
        "needed": metric.needed,
        "warnings": list(metric.warnings),
        "estimates": [_estimate_dict(estimate) for estimate in metric.estimates],
        "extrapolation": metric.extrapolation and _extrapolation_dict(metric.extrapolation),
    }


def _extrapolation_dict(found: Extrapolation) -> dict[str, Any]:
    return vars(found) | {"estimates": [_estimate_dict(estimate) for estimate in found.estimates]}


def _estimate_dict(estimate: Estimate) -> dict[str, Any]:
    key = "p" if estimate.statistic is Statistic.QUANTILE else "threshold"
    return {
        "statistic": estimate.statistic.value,
        **({} if estimate.parameter is None else {key: estimate.parameter}),
        "estimate": estimate.estimate,
        "low": estimate.low,
        "high": estimate.high,
        **({"decision": estimate.decision.value} if estimate.decision else {}),
    }
