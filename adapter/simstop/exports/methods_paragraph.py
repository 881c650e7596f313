"""Says what was done, as a paper would."""

from collections.abc import Iterator
from dataclasses import dataclass

from simstop.presentation import phrases
from simstop.presentation.rounding import percent
from simstop.vocabulary.report import Report, Status
from simstop.vocabulary.series import Timing
from simstop.vocabulary.wording import counted, listed
from simstop_estimators.goal import Goal, RunResult

_MOST_GOALS = 3
_WORKS = {
    "White 1997": (
        "K. P. White, Jr. An effective truncation heuristic for bias reduction in simulation "
        "output. Simulation 69(6):323-334, 1997."
    ),
    "Heidelberger and Welch 1981": (
        "P. Heidelberger and P. D. Welch. A spectral method for confidence interval generation and "
        "run length control in simulations. Communications of the ACM 24(4):233-245, 1981."
    ),
    "Ewing et al. 2002": (
        "G. C. Ewing, K. Pawlikowski and D. McNickle. Spectral analysis for confidence interval "
        "estimation under multiple replications in parallel. 2002."
    ),
    "Raatikainen 1990": (
        "K. Raatikainen. Sequential procedure for simultaneous estimation of several "
        "percentiles. Transactions of the Society for Computer Simulation 7(1):21-44, 1990."
    ),
    "Eickhoff et al. 2007": (
        "M. Eickhoff, D. McNickle and K. Pawlikowski. Using parallel replications for sequential "
        "estimation of multiple steady state quantiles. Valuetools '07, Nantes, 2007."
    ),
    "Pereira et al.": (
        "N. Pereira, E. Tovar, B. Batista, L. M. Pinho and I. Broster. A few what-ifs on using "
        "statistical analysis of stochastic simulation runs to extract timeliness properties."
    ),
}
_INTERVALS = {
    "auto": (
        "Variances were estimated from the low-frequency cosine coefficients of the batch means, "
        "a spectral method (Heidelberger and Welch 1981) that allows for autocorrelation, and the "
        "intervals were widened for skewness, and for any sign of long memory or of a heavy tail."
    ),
    "p2": (
        "Quantiles were tracked by the extended P\N{SUPERSCRIPT TWO} algorithm, with spectral "
        "estimates of their variances (Raatikainen 1990)."
    ),
    "spectral": (
        "Each replication's variance was estimated by spectral analysis (Heidelberger and Welch "
        "1981), and the estimates were pooled (Ewing et al. 2002)."
    ),
    "batch-means": "Non-overlapping batch means gave t intervals (Pereira et al.).",
    "replications": "The replications' means gave t intervals (Pereira et al.).",
    "pooled-spaced": (
        "Quantiles and their intervals are order statistics of spaced values, pooled over the "
        "replications (Eickhoff et al. 2007)."
    ),
    "order-means": (
        "Quantiles are means of order statistics across the replications (Eickhoff et al. 2007)."
    ),
}
_ENDINGS = {
    Status.RUNNING: "The experiment was still running, so the results are provisional.",
    Status.CONVERGED: "The goal was met.",
    Status.BUDGET_EXHAUSTED: "The budget ran out before the goal was met.",
    Status.INCOMPLETE: "The data did not suffice to meet the goal.",
    Status.CANCELLED: "The experiment was stopped by hand.",
    Status.FAILED: "The experiment failed.",
}


@dataclass(frozen=True)
class Methods:
    text: str
    references: list[str]


def methods_paragraph(report: Report) -> Methods:
    goals = [goal for metric in report.metrics if (goal := report.plan.goal_for(metric.name))]
    sentences = [*_design(report)]
    if any(metric.estimates for metric in report.metrics):
        sentences += [*_warm_up(report), *_intervals(report, goals), *_stop(report, goals)]
    sentences += [_ENDINGS[report.status], phrases.claim(report)]
    sentences.append(phrases.rarity(report, remedy=False))
    on_the_run = report.warnings and not report.plan.recorded  # a reader's only say how it read
    if on_the_run or any(metric.warnings for metric in report.metrics):
        sentences.append("The analysis gave warnings, to which the results are subject.")
    text = " ".join(filter(None, sentences))
    return Methods(text, sorted(work for key, work in _WORKS.items() if f"({key})" in text))


def _design(report: Report) -> Iterator[str]:
    plan, started = report.plan, phrases.started(report)
    options = "".join(f", {name}={value}" for name, value in plan.method_options.items())
    mode = "terminating" if plan.terminating else "steady-state"
    yield (
        f"The output of {phrases.extent(report)} of a {mode} simulation was analysed "
        f"with simstop {report.version} (method {plan.method}{options})."
    )
    if plan.recorded:
        return
    if plan.seed is not None:
        yield f"Each replication was given a seed derived from the master seed {plan.seed}."
    if plan.terminating:
        yield "Results were taken in launch order, so that short runs could not bias them."
    elif started > 1 and plan.lockstep:
        yield (
            "Parallel replications (Ewing et al. 2002) were pooled in lockstep, so their speed "
            "did not affect the result."
        )
    elif started > 1:
        yield "Observations were pooled as they arrived, so a repeat may differ."


def _warm_up(report: Report) -> Iterator[str]:
    plan = report.plan
    if plan.terminating:
        yield from _on_runs(report)
        return
    total = sum(metric.observations for metric in report.metrics)
    discarded = sum(metric.discarded for metric in report.metrics)
    over = f" over {len(report.metrics):,} metrics" * (len(report.metrics) > 1)
    how = ""
    if discarded and plan.method_options.get("warm_up", "auto") != "auto":
        how = ", a fixed number from each replication"
    elif discarded and plan.method in ("pooled-spaced", "order-means"):
        how = ", as found by comparing early windows with the second half of the run"
    elif discarded:
        how = (
            ": a fixed share of each replication or, where its start clearly differed, more, "
            "by the MSER rule (White 1997)"
        )
    yield f"Of {counted(total, 'observation')}{over}, {discarded:,} were discarded as warm-up{how}."


def _on_runs(report: Report) -> Iterator[str]:
    pooled = [m.name for m in report.metrics if report.plan.run_result_for(m.name) is RunResult.ALL]
    others = len(pooled) < len(report.metrics)
    if pooled:
        whose = f" of {listed(pooled, _MOST_GOALS)}" * others
        yield (
            f"The statistics{whose} are those of all values of all runs, with the runs as the "
            "independent units."
        )
    if others:
        yield f"Each run gave one independent result for {'any other' if pooled else 'a'} metric."
    yield "Nothing was discarded."


def _intervals_over_runs(goals: list[Goal]) -> Iterator[str]:
    of_results = [goal for goal in goals if goal.result is not RunResult.ALL]
    of_values = [goal for goal in goals if goal.result is RunResult.ALL]
    if any(goal.mean for goal in of_results):
        yield "A mean of the runs' results has a t interval, widened for few runs and for skewness."
    if any(goal.all_quantiles for goal in of_results):
        yield "The interval of a quantile of the runs' results lies between order statistics."
    if any(goal.exceeds and not goal.below for goal in of_results):
        yield "A probability for a run's result has an exact binomial interval."
    if of_values:
        yield (
            "A mean or a probability over all values is a ratio of two sums over the runs. It has "
            "a t interval with the jackknife's variance, widened for few runs and for skewness."
        )
    if any(goal.all_quantiles for goal in of_values):
        yield "A quantile of all values has its probability's interval, mapped through the CDF."


def _intervals(report: Report, goals: list[Goal]) -> Iterator[str]:
    plan, metrics = report.plan, report.metrics
    plain = any(not metric.weighted for metric in metrics)
    quantiles = any(goal.all_quantiles for goal in goals)
    if plan.terminating and plain:
        yield from _intervals_over_runs(goals)
    else:
        yield _INTERVALS.get(plan.method, "")
        if plan.method == "auto" and quantiles:
            yield "A quantile's interval is that of its probability, mapped back through the CDF."
        if plan.method == "auto" and plain and any(goal.exceeds for goal in goals):
            yield "For rare exceedances, a binomial interval on the effective sample size was used."
    if any(metric.time_weighted for metric in metrics):
        yield "Values of time-weighted metrics were weighted by how long they held."
    if any(metric.timing is Timing.AMOUNT for metric in metrics):
        yield "A rate is the total amount divided by the time that it took."
    if any(metric.weighted for metric in metrics):
        yield "Likelihood ratios were applied as given, without normalisation."
    if any(metric.extrapolation and metric.extrapolation.estimates for metric in metrics):
        yield (
            "Quantiles marked as extrapolated were not measured, but read off a generalised "
            "extreme-value distribution fitted to block maxima."
        )


def _stop(report: Report, goals: list[Goal]) -> Iterator[str]:
    aims = list(dict.fromkeys(_aim(goal, report.plan.terminating) for goal in goals))
    aim = "set for each metric" if len(aims) > _MOST_GOALS else "; or ".join(aims)
    aim += ", depending on the metric" * (1 < len(aims) <= _MOST_GOALS)
    if report.plan.recorded:
        yield f"The data had been recorded beforehand. The goal was {aim}."
    else:
        yield f"The amount of data was decided sequentially; the goal was {aim}."


def _aim(goal: Goal, terminating: bool) -> str:
    widths = [f"{percent(goal.precision)} of the estimate"] if goal.precision else []
    widths += [f"{goal.abs_precision:g}"] if goal.abs_precision else []
    aims = []
    if goal.mean or goal.all_quantiles or not goal.below:
        own = sorted({*goal.quantile_precisions})
        ends = " to ".join(dict.fromkeys(map(percent, own[:1] + own[-1:])))
        aims.append(
            f"a half-width of at most {' or '.join(widths)}"
            + f" ({ends} for the quantiles)" * bool(own)
            + " (of the range, for the points of a CDF)" * (goal.cdf and bool(goal.precision))
        )
    if goal.below:
        aims.append(f"a decision on whether each exceedance probability is below {goal.below:g}")
    fewest = counted(goal.min_observations or 0, "run" if terminating else "observation")
    minimum = f", from at least {fewest}" * bool(goal.min_observations)
    return f"{' and '.join(aims)}, at {percent(goal.confidence)} confidence{minimum}"
