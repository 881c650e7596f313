"""One lane under the extended P-square method: its markers, and its segments' spectra."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.fft import rfft

from simstop_estimators import schema
from simstop_estimators.arrays import Floats
from simstop_estimators.method import Summariser, SummaryForm
from simstop_estimators.published import _markers


@dataclass
class Markers:
    """One for the minimum, each quantile and the maximum, and one midway between every two."""

    probabilities: Floats
    positions: Floats
    heights: Floats

    @classmethod
    def of(cls, quantiles: tuple[float, ...], first_segment: Floats) -> Self:
        principal = [0, *quantiles, 1]
        steps = np.arange(2 * len(principal) - 1)
        probabilities = np.interp(steps, steps[::2], principal)
        size = len(first_segment)
        # The desired positions, moved apart where they would coincide.
        desired = np.round(1 + (size - 1) * probabilities)
        positions = steps + np.maximum.accumulate(desired - steps).clip(max=size - steps[-1])
        return cls(probabilities, positions, np.sort(first_segment)[positions.astype(int) - 1])

    @classmethod
    def restored(cls, state: schema.Markers) -> Self:
        return cls(state["probabilities"], state["positions"], state["heights"])

    def state(self) -> schema.Markers:
        return {
            "probabilities": self.probabilities,
            "positions": self.positions,
            "heights": self.heights,
        }

    def update(self, segments: Floats) -> Floats:
        """Returns the heights after each row."""
        history = np.empty((len(segments), len(self.heights)))
        if len(segments):
            _markers.update(self.probabilities, self.heights, self.positions, segments, history)
        return history

    def sparsities(self) -> Floats:
        """One over the density at each quantile: the slope of the parabola through its markers."""
        ranks = self.positions / self.positions[-1]
        with np.errstate(over="ignore", invalid="ignore"):  # there is then no interval
            return np.gradient(self.heights, ranks)[2:-1:2]


@dataclass(frozen=True)
class Settings:
    quantiles: tuple[float, ...]
    segment: int
    averaging: int
    """How many neighbouring periodogram values are averaged: 2M + 1 in the paper."""
    frequencies: int
    warm_up: int


@dataclass(frozen=True)
class Segments:
    """Arrays have a row for each quantile. With no whole segment yet, they are zeros."""

    count: int
    segments: int
    extremes: tuple[float, float]
    values: Floats
    sparsities: Floats
    spectra: Floats
    """Equation 6: the indicators' smoothed periodograms, averaged over the segments."""
    between: Floats
    """The same at frequency 0: the segments' length times the variance of their means."""


class MarkerSummariser(Summariser[Segments]):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._count = 0
        self._unfinished: Floats = np.empty(0)
        self._markers: Markers | None = None
        self._segments = 0
        self._spectra = np.zeros((len(settings.quantiles), settings.frequencies))
        self._mean_sums = np.zeros((2, len(settings.quantiles)))

    def add(self, values: Floats, weights: Floats | None) -> None:
        settings = self._settings
        still_to_drop = max(settings.warm_up - self._count, 0)
        self._count += len(values)
        values = np.concatenate([self._unfinished, values[still_to_drop:]])
        whole = len(values) - len(values) % settings.segment
        self._unfinished = values[whole:].copy()
        if whole:
            self._take(values[:whole].reshape(-1, settings.segment))

    def summary(self, rest: Floats, rest_weights: Floats | None) -> Segments:
        if len(rest):
            ahead = copy.deepcopy(self)
            ahead.add(rest, None)
            return ahead.summary(rest[:0], None)
        if self._markers is None:
            nothing = np.zeros(len(self._settings.quantiles))
            return Segments(self._count, 0, (0, 0), nothing, nothing, self._spectra, nothing)
        heights, (sums, squares) = self._markers.heights.copy(), self._mean_sums
        variances = (squares - sums**2 / self._segments) / max(self._segments - 1, 1)
        return Segments(
            self._count,
            self._segments,
            (float(heights[0]), float(heights[-1])),
            heights[2:-1:2],
            self._markers.sparsities(),
            self._spectra / self._segments,
            self._settings.segment * variances,
        )

    def state(self) -> schema.MarkerSummariser:
        return {
            "count": self._count,
            "unfinished": self._unfinished,
            "markers": self._markers.state() if self._markers else None,
            "segments": self._segments,
            "spectra": self._spectra,
            "mean_sums": self._mean_sums,
        }

    def restore(self, state: schema.MarkerSummariser) -> None:
        self._count, self._unfinished = state["count"], state["unfinished"]
        self._markers = Markers.restored(state["markers"]) if state["markers"] else None
        self._segments = state["segments"]
        self._spectra, self._mean_sums = state["spectra"], state["mean_sums"]

    def _take(self, segments: Floats) -> None:
        settings = self._settings
        if self._markers is None:
            self._markers = Markers.of(settings.quantiles, segments[0])
            history = np.vstack([self._markers.heights.copy(), self._markers.update(segments[1:])])
        else:
            history = self._markers.update(segments)
        # Equation 5: each segment is compared with the estimate as it stood at that segment's end.
        indicators = segments[:, None, :] <= history[:, 2:-1:2, None]
        used = settings.averaging * settings.frequencies
        transform = rfft(indicators.astype(np.float32))[..., : used + 1].astype(complex)
        periodograms = (transform.real**2 + transform.imag**2)[..., 1:].sum(
            axis=0
        ) / settings.segment
        means = transform[..., 0].real / settings.segment
        self._segments += len(segments)
        self._spectra = self._spectra + periodograms.reshape(*self._spectra.shape, -1).mean(axis=-1)
        self._mean_sums = self._mean_sums + np.array([means.sum(axis=0), (means**2).sum(axis=0)])


class MarkerForm(SummaryForm[Segments]):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def summariser(self, seed: int) -> MarkerSummariser:
        return MarkerSummariser(self._settings)

    def memory(self, summaries: int) -> int:
        settings = self._settings
        spectra = len(settings.quantiles) * (settings.frequencies + 8)
        return 8 * (settings.segment + (1 + summaries) * spectra)

    def store_summary(self, summary: Segments) -> schema.Segments:
        return {
            "count": summary.count,
            "segments": summary.segments,
            "minimum": summary.extremes[0],
            "maximum": summary.extremes[1],
            "values": summary.values,
            "sparsities": summary.sparsities,
            "spectra": summary.spectra,
            "between": summary.between,
        }

    def restore_summary(self, state: schema.Segments) -> Segments:
        return Segments(
            state["count"],
            state["segments"],
            (state["minimum"], state["maximum"]),
            state["values"],
            state["sparsities"],
            state["spectra"],
            state["between"],
        )
