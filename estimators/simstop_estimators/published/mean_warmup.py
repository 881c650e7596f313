"""The warm-up and drift tests of `auto`, for the methods whose papers leave them open."""

from collections.abc import Sequence

from simstop_estimators.batches import Batches, Layout
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import mean_average
from simstop_estimators.warmup import WarmUp, after_cut, find_warm_up


def warm_up_of_means(lanes: Sequence[Batches], layout: Layout, fixed: int | None = None) -> WarmUp:
    """With a `fixed` cut, it only tests what is left for a drift."""
    if fixed is None:
        found = find_warm_up(lanes, layout)
        longest = max(int(batches["count"].sum()) for batches in lanes)
        found = WarmUp([min(cut, longest // 2) for cut in found.cuts], found.over)
    else:
        found = WarmUp([fixed] * len(lanes), over=True)
    if after_cut(lanes, found.cuts) and mean_average(Pool(lanes, found.cuts)).drifts:
        return WarmUp(found.cuts, over=False)
    return found
