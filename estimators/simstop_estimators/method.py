"""The interface of an estimation method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from simstop_estimators.analysis import Analysis, Extrapolation
from simstop_estimators.arrays import Floats
from simstop_estimators.batches import Batched

Summary = TypeVar("Summary")


class Stateful:
    """A part that writes and reads its own state, as `schema` declares it. By default it has none.

    `restore` is called on a part that has just been made for the same goal and options.
    """

    def state(self) -> Any:
        return {}

    def restore(self, state: Any) -> None:
        pass


class Summariser(Stateful, ABC, Generic[Summary]):
    """Condenses one lane's values. It holds no random generator."""

    @abstractmethod
    def add(self, values: Floats, weights: Floats | None) -> None:
        """Takes the next block, as `rounds.block_size` cuts them, with any durations or weights."""

    @abstractmethod
    def summary(self, rest: Floats, rest_weights: Floats | None) -> Summary:
        """All blocks so far, then `rest`, which is not kept. Later blocks leave it unchanged."""


class SummaryCodec(Stateful, Generic[Summary]):
    """Takes summaries to and from their stored form. An array is its own."""

    def store_summary(self, summary: Summary) -> Any:
        return summary

    def restore_summary(self, state: Any) -> Summary:
        summary: Summary = state
        return summary


class SummaryForm(SummaryCodec[Summary], ABC):
    """The form in which a method keeps each lane's values."""

    @abstractmethod
    def summariser(self, seed: int) -> Summariser[Summary]:
        """Each lane has a seed of its own."""

    @abstractmethod
    def memory(self, summaries: int) -> int:
        """The most bytes that a summariser holds, together with so many of its summaries."""


class Method(Stateful, ABC, Generic[Summary]):
    """A method, set up for one goal and one number of replications."""

    form: SummaryForm[Summary]

    @abstractmethod
    def analyse(self, summaries: Sequence[Summary], error_rate: float) -> Analysis:
        """Pools independent lanes, none of them empty.

        `error_rate` is the accepted chance that any of the intervals misses.
        """


@runtime_checkable
class Extrapolator(Protocol):
    """A method that takes `Goal.extrapolate`. It is asked once, at the end."""

    def extrapolate(self, summaries: Sequence[Any], error_rate: float) -> Extrapolation: ...


@runtime_checkable
class Drawable(Protocol):
    def batched(self, summaries: Sequence[Any]) -> Batched | None:
        """The lanes, in their order, with the warm-ups that `analyse` finds."""
