"""Notices a level that was averaged by row, since nothing had marked it as one."""

import math
import shlex
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simstop.presentation.units import quantities_apart
from simstop.readers.columns import headings, motion, units
from simstop.readers.track import Measure
from simstop.vocabulary import limits
from simstop.vocabulary.report import MetricReport
from simstop_estimators.analysis import Estimate, Statistic
from simstop_estimators.arrays import Floats

_STANDARD_ERRORS = 4
_WITHOUT_AN_INTERVAL = 0.05
"""The relative difference that is worth a word then."""
_REGULAR, _FEWEST_TICKS = 1.1, 10
_ROUNDING = 1e-9


def may_be_a_level(measure: Measure, first_values: Floats) -> bool:
    """The way in which the values move overrules their name."""
    if measure.timing or not measure.may_hold:
        return False
    return _is_named_so(measure.name, measure.unit) is not False or motion.counts_in_and_out(
        first_values
    )


def seems_a_level(name: str, first_values: Floats) -> bool:
    """Enough so to guess at a column of times for it."""
    return bool(_is_named_so(name)) or motion.counts_in_and_out(first_values)


@lru_cache(limits.METRICS)
def _is_named_so(name: str, unit: str = "") -> bool | None:
    """None if the name tells nothing."""
    # Without a module's path, or the label that `--by` puts first.
    words = headings.words_of(name.rpartition(".")[2])
    if headings.POPULATION.fullmatch(words):
        return False
    if headings.HEAD_COUNT.match(words):
        return True
    if headings.OF_AN_EVENT.search(words):
        return False
    if headings.LEVEL.search(words):
        return True
    return False if units.is_of_time(unit) else None


class TimeAverage:
    """Of one metric in one run."""

    def __init__(self, guessed_clock: str) -> None:
        self.guessed_clock = guessed_clock
        self.count = self.steps = 0
        self.total = self.squares = self.area = self.duration = self.squared_steps = 0.0
        self.is_in_order = True
        self._last = math.nan, math.nan

    @property
    def is_sampled_together(self) -> bool:
        """Several rows at each tick of a clock are of several things, and the last is no level."""
        is_regular = self.squared_steps * self.steps < _REGULAR * self.duration * self.duration
        return is_regular and self.count >= 2 * self.steps > _FEWEST_TICKS

    def add(self, values: Floats, times: Floats) -> None:
        if not self.is_in_order:
            return
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            (time, value), self._last = self._last, (float(times[-1]), float(values[-1]))
            self.is_in_order = bool(steps.min(initial=0) >= 0) and not times[0] < time
            self._hold(np.array([value]), times[:1] - time)
            self._hold(values[:-1], steps)
            if not math.isfinite(total := float(values.sum())):
                values = values[np.isfinite(values)]
                total = float(values.sum())
            self.count, self.total = self.count + len(values), self.total + total
            self.squares += _dot(values, values)

    def _hold(self, values: Floats, steps: Floats) -> None:
        if not math.isfinite(area := _dot(values, steps)):
            known = np.isfinite(values * steps)
            area, steps = _dot(values[known], steps[known]), steps[known]
        self.area += area
        self.steps += int(np.count_nonzero(steps))
        self.duration += float(steps.sum())
        self.squared_steps += _dot(steps, steps)


def doubt_about(metric: MetricReport, runs: Sequence[TimeAverage], runs_alike: bool) -> str | None:
    """With `runs_alike`, each run counts the same, as terminating ones do."""
    timed = [run for run in runs if run.duration > 0 and not run.is_sampled_together]
    if not timed or not all(run.is_in_order for run in runs):
        return None
    counts, totals, squares, areas, durations, squared_steps = np.array(
        [(r.count, r.total, r.squares, r.area, r.duration, r.squared_steps) for r in timed]
    ).T
    with np.errstate(all="ignore"):
        shares = np.ones(len(timed)) / len(timed) if runs_alike else durations / durations.sum()
        by_time, by_row = _dot(shares, areas / durations), _dot(shares, totals / counts)
        # The two differ by chance too, if the times have nothing to do with the values.
        variance = (squares - totals**2 / counts).sum() / counts.sum()
        unevenness = _dot(shares**2, squared_steps / durations**2 - 1 / counts)
        noise = math.sqrt(max(variance * unevenness, 0))
    is_named_so = _is_named_so(metric.name)
    least = max(_ROUNDING * abs(by_row), 0 if is_named_so else _STANDARD_ERRORS * noise)
    plain = _plain_mean(metric, by_row)
    # The plain mean may lack a warm-up, which must not pass for the effect of the times.
    moved = plain.estimate + by_time - by_row
    if not least < abs(by_time - by_row) < math.inf or plain.holds(by_time) or plain.holds(moved):
        return None
    return _warning(metric, plain.estimate, by_time, timed[0].guessed_clock)


def _plain_mean(metric: MetricReport, by_row: float) -> Estimate:
    means = (each for each in metric.estimates if each.statistic is Statistic.MEAN)
    mean = next(means, Estimate(Statistic.MEAN, None, by_row))
    if mean.half_width is not None:
        return mean
    margin = _WITHOUT_AN_INTERVAL * abs(mean.estimate)
    return Estimate(
        Statistic.MEAN, None, mean.estimate, mean.estimate - margin, mean.estimate + margin
    )


def _warning(metric: MetricReport, by_row: float, by_time: float, guessed_clock: str) -> str:
    plain, weighted = quantities_apart([by_row, by_time], metric.unit)
    clock = f" --time {shlex.quote(guessed_clock)}" * bool(guessed_clock)
    return (
        f"Its mean is {plain} by row, but {weighted} by time. If each value holds "
        f"until the next, as a queue's length does, the second is right: add "
        f"--time-weighted {shlex.quote(metric.name)}{clock}. If each belongs to one event, as a "
        "packet's delay does, the first is, and --not-time-weighted says so."
    )


def _dot(one: Floats, other: Floats) -> float:
    # BLAS would start threads for it.
    return float(np.einsum("i,i", one, other))
