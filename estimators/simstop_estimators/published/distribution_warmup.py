"""A warm-up test on the whole distribution across replications (equation 5), not only its mean.

Windows of doubling length are compared with the second half of the run, at nine deciles and two
far percentiles. Each replication gives one difference of fractions at each, and those are
independent whatever the correlation within a run, so a t test applies.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from simstop_estimators.arrays import Floats

_PROBABILITIES = (0.02, *np.arange(1, 10) / 10, 0.98)
_FALSE_ALARMS_A_WINDOW = 0.005
_ALWAYS_DROPPED = 1 / 32
_SAMPLES_IN_A_WINDOW = 128
_SAMPLES_IN_THE_REFERENCE = 512


def find_truncation(rows: Sequence[Floats]) -> int | None:
    """Twice the end of the last window that differs; None if that lies past the middle."""
    length = len(rows[0])
    if len(rows) < 2 or length < 4:
        return int(length * _ALWAYS_DROPPED)
    reference = _sample(rows, length // 2, length, _SAMPLES_IN_THE_REFERENCE)
    levels = np.quantile(reference, _PROBABILITIES, method="inverted_cdf")
    steady = _fractions(reference, levels)
    end = length // 2
    while end >= max(length * _ALWAYS_DROPPED, 1):
        window = _sample(rows, end // 2, end, _SAMPLES_IN_A_WINDOW)
        if _differs(_fractions(window, levels), steady, window.shape[1]):
            return 2 * end if 4 * end <= length else None
        end //= 2
    return int(length * _ALWAYS_DROPPED)


def _sample(rows: Sequence[Floats], start: int, end: int, most: int) -> Floats:
    # At uneven steps, so that a periodic model is not always met in the same phase.
    indexes = np.random.default_rng(end).choice(end - start, min(most, end - start), replace=False)
    return np.array([row[start + indexes] for row in rows])


def _fractions(sample: Floats, levels: Floats) -> Floats:
    fractions: Floats = (sample[:, :, None] <= levels).mean(axis=1)
    return fractions


def _differs(window: Floats, steady: Floats, samples: int) -> bool:
    differences = window - steady
    count, level = len(differences), steady.mean(axis=0)
    # A window that has missed a rare excursion looks too certain, so the variance is at least
    # that of the reference, and that of independent values.
    floor = np.maximum(2 * steady.var(axis=0, ddof=1), level * (1 - level) / samples)
    errors = np.sqrt(np.maximum(differences.var(axis=0, ddof=1), floor) / count)
    critical = -stdtrit(count - 1, _FALSE_ALARMS_A_WINDOW / (2 * len(_PROBABILITIES)))
    return bool((np.abs(differences.mean(axis=0)) > critical * errors).any())
