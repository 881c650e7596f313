"""The results that terminating runs do not have, such as the mean wait of a day with no patient."""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from simstop.vocabulary.arrays import Observations, series_of
from simstop.vocabulary.series import Series
from simstop.vocabulary.wording import counted


class Gaps:
    """Leaves them out, and counts them by metric."""

    def __init__(self) -> None:
        self._counts = Counter[str]()

    def in_a_row(self, metric: str, entry: Any) -> Series:
        """Only a single number is a run's result. NaN among a run's values stays, to be refused."""
        is_single = np.isscalar(entry) or is_absent(entry) or getattr(entry, "ndim", None) == 0
        return self.among_results(metric, entry) if is_single else series_of(metric, entry)

    def among_results(self, metric: str, entry: Any) -> Series:
        series = series_of(metric, np.nan if is_absent(entry) else entry)
        if isinstance(entry, Observations) or not (missing := np.isnan(series.values)).any():
            return series
        self._counts[metric] += int(missing.sum())
        return series[np.flatnonzero(~missing)]

    def warnings(self) -> Iterator[tuple[str, str]]:
        for metric, count in self._counts.items():
            yield (
                metric,
                f"Left out {counted(count, 'run')} whose result is NaN. If such runs differ from "
                "the others, the estimates hold only for the others.",
            )


def is_absent(entry: Any) -> bool:
    """None, or the `NA` of pandas."""
    return entry is None or entry is getattr(sys.modules.get("pandas"), "NA", None)
