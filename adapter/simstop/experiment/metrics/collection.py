"""The metrics of an experiment that have a goal."""

from collections.abc import Iterable, Iterator

from simstop.experiment import schema
from simstop.experiment.metrics.confidence import Confidence
from simstop.experiment.metrics.methods import Kind
from simstop.experiment.metrics.metric import Metric
from simstop.experiment.metrics.rounds import analyse
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal


class Metrics:
    def __init__(self, plan: Plan, confidence: Confidence) -> None:
        self.received = 0
        """All observations, of metrics that the plan ignores too."""
        self._plan = plan
        self._confidence = confidence
        self._metrics: dict[str, Metric] = {}
        self._shares = 1

    def __iter__(self) -> Iterator[Metric]:
        return iter(self._metrics.values())

    def __len__(self) -> int:
        return len(self._metrics)

    def __getitem__(self, name: str) -> Metric:
        return self._metrics[name]

    def get(self, name: str) -> Metric | None:
        return self._metrics.get(name)

    def draft(self, name: str, goal: Goal, kind: Kind | None = None) -> Metric:
        """One that is not entered."""
        return Metric(name, goal, kind, self._plan, self._confidence)

    def add(self, name: str, goal: Goal, kind: Kind | None) -> None:
        self._metrics[name] = self.draft(name, goal, kind)

    def remove(self, names: Iterable[str]) -> None:
        """For when no more values will come. The others get their share of the confidence."""
        if [self._metrics.pop(name) for name in names if name in self._metrics]:
            self.share_confidence()

    def count(self, name: str, kind: Kind | None, observations: int) -> Metric | None:
        """Counts new observations, and returns their metric unless the plan ignores it."""
        self.received += observations
        if metric := self.get(name):
            metric.received += observations
            if kind and not metric.kind:
                metric.learn_kind(kind, self._plan)
        return metric

    def share_confidence(self) -> bool:
        """With any new metrics. Returns whether that has changed them all."""
        shares = self._confidence.shares(len(self) or 1)
        if changed := shares != self._shares:
            self._shares = shares
            for metric in self:
                metric.share_confidence(shares)
            analyse(metric for metric in self if metric.analyst.pool)
        return changed

    def roll_call(self, slot: int) -> None:
        for metric in self:
            metric.roll_call(slot)

    def state(self) -> schema.Metrics:
        return {"received": self.received, "metrics": [metric.state() for metric in self]}

    def restore(self, state: schema.Metrics) -> None:
        self.received = state["received"]
        self._metrics = {
            each["name"]: Metric.restored(each, self._plan, self._confidence)
            for each in state["metrics"]
        }
        self._shares = self._confidence.shares(len(self) or 1)
