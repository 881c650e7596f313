"""Draws each kind of plot on the axes that it is given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    AutoLocator,
    EngFormatter,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
)

from simstop.exports.axes import Ruler, numbers_of
from simstop_estimators.analysis import Estimate, Extrapolation, Statistic, Trace
from simstop_estimators.arrays import Floats

# These stay apart under the common kinds of colour blindness.
BLUE, ORANGE, INK, GREY = "#1f6fb2", "#d55e00", "#1c2530", "#6b7683"
_BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
MOST_LINES = 16
_WIDTHS_IN_VIEW = 6
_SMALLEST_PROBABILITY = 1e-100


def history(
    axes: Axes,
    rounds: Sequence[tuple[int, Estimate]],
    amount: str,
    marks: dict[str, float],
    unit: str | None,
) -> None:
    """`marks` are levels to compare the estimate with."""
    counts, estimates = [max(count, 1) for count, _ in rounds], [each for _, each in rounds]
    is_probability = estimates[-1].statistic is Statistic.EXCEEDANCE
    in_view = _worth_seeing(estimates, is_probability) + list(marks.values())
    ruler = Ruler() if is_probability else Ruler.fitting(in_view, unit)
    shown, (values, lows, highs) = ruler(in_view), ruler.of(estimates)
    if is_probability and (positive := shown[shown > _SMALLEST_PROBABILITY]).size:
        floor = positive.min() / 3
        _probability_scale(axes, floor, min(3 * positive.max(), 1.2))
        values, lows = np.where(values > 0, values, np.nan), np.maximum(lows, floor / 2)
    elif span := np.nanmax(shown) - np.nanmin(shown):
        axes.set_ylim(np.nanmin(shown) - span / 10, np.nanmax(shown) + span / 10)
    axes.fill_between(counts, lows, highs, **_BAND)
    axes.plot(counts, values, color=BLUE, marker="o", markersize=3.5, markevery=[-1])
    axes.plot([counts[-1]] * 2, [lows[-1], highs[-1]], color=BLUE, marker="_")
    for name, level in marks.items():
        axes.axhline(ruler.one(level), color=INK, linestyle="--", linewidth=0.9, label=name)
    axes.set_xscale("log")
    start = min(counts[0] / 1.1, counts[-1] / 10)
    axes.set_xlim(start, counts[-1] * 1.25)
    _decades(axes.xaxis, counts[-1] / start)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    _finish(axes, amount, ruler.label("probability" if is_probability else "estimate"))


def warm_up(
    axes: Axes, traces: Sequence[Trace], amount: str, quantity: str, unit: str | None
) -> None:
    ruler = Ruler.fitting((mean for trace in traces for mean in trace.means), unit)
    alike = len(traces) > 1 and len({(each.batch_size, len(each.means)) for each in traces}) == 1
    for trace in traces[:MOST_LINES]:
        style: dict[str, Any] = {"marker": "."} if len(trace.means) == 1 else {}
        opacity = 0.3 if alike else max(1 / len(traces), 0.4)
        axes.plot(_middles(trace), ruler(trace.means), color=BLUE, alpha=opacity, lw=0.8, **style)
    if alike:
        average = np.mean([ruler(trace.means) for trace in traces], axis=0)
        axes.plot(_middles(traces[0]), average, color=BLUE, linewidth=1.2, label="average")
    if cuts := sorted({trace.cut for trace in traces} - {0}):
        axes.axvspan(0, cuts[-1], color=ORANGE, alpha=0.15, linewidth=0)
        for cut in cuts:
            axes.axvline(cut, color=ORANGE, linewidth=1, label="cut" if cut == cuts[0] else None)
    axes.set_xlim(0, max(trace.count for trace in traces))
    axes.margins(y=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    _finish(axes, amount, ruler.label(quantity))


def side_by_side(
    axes: Axes, means: dict[str, Estimate], pooled: Estimate | None, noun: str, unit: str | None
) -> None:
    names, places = list(means), np.arange(len(means))
    ruler = Ruler.fitting(numbers_of(list(means.values())), unit)
    values, lows, highs = ruler.of(list(means.values()))
    if pooled:
        value, low, high = ruler.of([pooled])[:, 0]
        axes.axhline(value, color=BLUE, linewidth=1, label="pooled")
        if pooled.low is not None:
            axes.axhspan(low, high, **_BAND)
    axes.vlines(places, lows, highs, color=INK, linewidth=1 if len(names) < 24 else 0.6)
    axes.plot(places, values, "o", color=INK, markersize=4 if len(names) < 24 else 2)
    step = math.ceil(len(names) / 8)
    axes.set_xticks(places[::step], names[::step])
    axes.set_xlim(-0.7, len(names) - 0.3)
    axes.margins(y=0.25)
    axes.grid(False, axis="x")
    _finish(axes, noun, ruler.label("mean"))


def cdf(axes: Axes, quantiles: Sequence[Estimate], quantity: str, unit: str | None) -> None:
    ruler = Ruler.fitting((each.estimate for each in quantiles), unit)
    _curve(axes, ruler, quantiles, [each.parameter or 0 for each in quantiles])
    axes.set_ylim(0, 1.02)
    _finish(axes, ruler.label(f"{quantity} x"), "share at or below x")


def tail(
    axes: Axes,
    quantiles: Sequence[Estimate],
    asked: Sequence[Estimate],
    extrapolation: Extrapolation | None,
    quantity: str,
    unit: str | None,
) -> None:
    """`asked` are the table's quantiles and probabilities."""
    beyond = extrapolation.estimates if extrapolation else ()
    named = [each for each in asked if each.statistic is Statistic.QUANTILE]
    misses = [each for each in asked if each.statistic is Statistic.EXCEEDANCE]
    ruler = Ruler.fitting((each.estimate for each in (*quantiles, *beyond)), unit)
    shares = _shares([*quantiles, *named, *beyond])
    shares += [share for each in misses if (share := each.estimate or each.high)]
    floor = max(min(shares), _SMALLEST_PROBABILITY) / 3
    _probability_scale(axes, floor, 1)
    _curve(axes, ruler, quantiles, _shares(quantiles))
    _points(axes, ruler, named, "asked for", color=INK, marker="o", markersize=3.5)
    for miss in misses:
        x = ruler.one(miss.parameter or 0)
        if miss.estimate:
            axes.plot(x, miss.estimate, "o", color=INK, markersize=3.5, label="asked for")
        elif miss.high:
            axes.plot(x, miss.high, "v", color=INK, markersize=5, label="upper bound")
        if miss.high:
            axes.plot([x, x], [max(miss.low or 0, floor / 2), miss.high], color=INK, linewidth=1)
    if extrapolation:
        largest = ruler.one(extrapolation.observed_maximum)
        axes.axvline(largest, color=GREY, linewidth=1, label="observed maximum")
        _points(axes, ruler, beyond, "extrapolated", "--", color=ORANGE, marker="D", mfc="white")
    _finish(axes, ruler.label(f"{quantity} x"), "share above x")


def _worth_seeing(estimates: Sequence[Estimate], is_probability: bool) -> list[float]:
    """The first estimates and intervals can lie so far off that they would flatten the rest."""
    last = estimates[-1]
    known = [x for x in numbers_of(estimates) if x is not None]
    if last.low is None or last.high is None:
        return known
    if is_probability:
        return [x for x in known if x > last.high / 1000] + [last.estimate]
    reach = _WIDTHS_IN_VIEW * (last.high - last.low)
    return [min(max(x, last.low - reach), last.high + reach) for x in known] if reach else known


def _curve(axes: Axes, ruler: Ruler, quantiles: Sequence[Estimate], heights: list[float]) -> None:
    values, lows, highs = ruler.of(quantiles)
    axes.fill_betweenx(heights, lows, highs, **_BAND)
    axes.plot(values, heights, color=GREY, linestyle=":", linewidth=1)
    vouched = np.where(np.isnan(lows), np.nan, values)
    axes.plot(vouched, heights, color=BLUE, marker="o", markersize=1.8, linewidth=1.1)


def _points(
    axes: Axes,
    ruler: Ruler,
    quantiles: Sequence[Estimate],
    label: str,
    bar: str = "-",
    **style: Any,
) -> None:
    if quantiles:
        values, lows, highs = ruler.of(quantiles)
        heights = _shares(quantiles)
        axes.hlines(heights, lows, highs, color=style["color"], linestyle=bar, linewidth=1)
        axes.plot(values, heights, linestyle="none", label=label, **style)


def _probability_scale(axes: Axes, low: float, high: float) -> None:
    axes.set_yscale("log")
    axes.set_ylim(low, high)
    _decades(axes.yaxis, high / low)
    axes.yaxis.set_major_formatter(FuncFormatter(_probability))


def _probability(p: float, _: int) -> str:
    return f"{p:g}" if p >= 1e-3 else f"{p:.0e}".replace("e-0", "e-")


def _decades(axis: Axis, ratio: float) -> None:
    fine = ratio < 60
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if fine else (1,), numticks=12 if fine else 7))
    axis.set_minor_locator(NullLocator())


def _finish(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(x)
    axes.set_ylabel(y)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=6, steps=[1, 2, 2.5, 5, 10])
    handles, labels = axes.get_legend_handles_labels()
    if distinct := dict(zip(labels, handles, strict=True)):
        # Above the plot, where it hides no data.
        axes.legend(distinct.values(), distinct, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def _shares(quantiles: Sequence[Estimate]) -> list[float]:
    return [1 - (each.parameter or 0) for each in quantiles]


def _middles(trace: Trace) -> Floats:
    starts = np.arange(len(trace.means), dtype=float) * trace.batch_size
    middles: Floats = (starts + np.minimum(starts + trace.batch_size, trace.count)) / 2
    return middles
