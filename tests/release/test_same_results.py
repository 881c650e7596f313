"""For the same seeds, every method gives a release's report in every mode, to the last bit.

But the intervals and stops of `auto` have been revised, so its reports need only agree.
"""

import itertools
import sys
from typing import NamedTuple

import pytest

from release.comparison import OF_AN_INTERVAL, assert_unchanged
from release.probes import model
from release.trees import PROBES, TODAY


class Mode(NamedTuple):
    options: dict
    """The keywords of `estimate`, which are flags too."""
    model: str = "queue"
    replications: int = 2
    run_length: int | None = None


def terminating(result, model="queue", run_length=100, mean=True, **options):
    options = {"terminating": True, "result": result, **({"mean": True} if mean else {}), **options}
    return Mode(options, model, run_length=run_length)


MEANS = {"mean": True, "exceeds": [1.0]}
QUANTILES = {"quantiles": [0.5, 0.75]}
SHORT_BUDGET = {"precision": 0.001, "max_observations": 9000}
FIXED_RUNS = {"precision": 0.001, "max_observations": 96}
"""For a mean of runs, whose interval and stop have been revised. Its estimate must be the same."""
MODES = {
    "means": Mode(MEANS),
    "means, alone": Mode(MEANS, replications=1),
    "means, joint": Mode(
        MEANS | {"joint": True, "abs_precision": 0.15, "precision": 0.05}, "two_metrics"
    ),
    "means, timed": Mode({"mean": True, "precision": 0.1}, "levels"),
    "means, budget": Mode(MEANS | SHORT_BUDGET),
    "quantiles": Mode(QUANTILES | {"quantile_precisions": [0.05, 0.1]}, replications=4),
    "quantiles, joint": Mode(QUANTILES | {"joint": True, "precision": 0.1}, "two_metrics", 4),
    "quantiles, budget": Mode(QUANTILES | SHORT_BUDGET, replications=4),
    "quantiles, timed": Mode({"quantiles": [0.8], "abs_precision": 0.5}, "levels"),
    "cdf": Mode({"cdf": True, "confidence": 0.9, "precision": 0.15}, replications=4),
    "weighted": Mode({"quantiles": [0.999], "exceeds": [8.0], "precision": 0.1}, "weighted"),
    "below": Mode({"exceeds": [6.0], "below": 0.05}),
    "above": Mode({"exceeds": [1.0], "below": 0.05}),
    "extrapolate": Mode({"extrapolate": [0.999999], "precision": 0.02}, replications=1),
    "terminating, mean": terminating("mean", **FIXED_RUNS),
    "terminating, max": terminating("max", mean=False, exceeds=[36.0], below=0.2),
    "terminating, last": terminating("last", mean=False, quantiles=[0.5], precision=0.4),
    "terminating, each": terminating("each", quantiles=[0.5], **FIXED_RUNS),
    "terminating, timed": terminating("mean", "levels", **FIXED_RUNS),
    "terminating, weighted": terminating("each", "weighted", precision=0.1),
}
OF_MEANS = ["means", "means, joint", "means, timed", "means, budget"]
OF_QUANTILES = ["quantiles", "quantiles, joint", "quantiles, budget"]
METHODS = {
    "auto": list(MODES),
    "p2": OF_QUANTILES,
    "p2 checks=doubling segment=256": ["quantiles"],
    "spectral": [*OF_MEANS, "means, alone"],
    "spectral degree=auto points=50 warm_up=100": ["means"],
    "batch-means": [*OF_MEANS, "means, alone"],
    "replications": OF_MEANS,
    "pooled-spaced": [*OF_QUANTILES, "cdf"],
    "order-means": [*OF_QUANTILES, "cdf"],
    "order-means variance=batch-means position=normal": ["cdf"],
}
"""Each with any options of its own, and the modes that it takes."""
CASES = {
    f"{method}: {mode}": (method, MODES[mode]) for method in METHODS for mode in METHODS[method]
}
RECORDED_CASES = [case for case, (_, mode) in CASES.items() if mode.model != "weighted"]
"""A file cannot hold weights."""
RECORDED_VALUES = 20_000
RECORDED_RUNS = 100
LAUNCHED_CASES = [
    case
    for case, (method, mode) in CASES.items()
    if method == "auto" or mode is MODES[METHODS[method][0]]
]
"""Every mode and every method, but not each pair: `run` costs several times what the others do."""


def keywords(method, mode):
    name, *settings = method.split()
    own = dict(setting.split("=") for setting in settings)
    return {"max_observations": 100_000, **mode.options, "method": name, "method_options": own}


def flags(method, mode):
    options = keywords(method, mode)
    found = [f"--method-option={k}={v}" for k, v in options.pop("method_options").items()]
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        text = ",".join(map(str, value)) if isinstance(value, list) else value
        found.append(flag if value is True else f"{flag}={text}")
    return [*found, "--json", "--quiet"]


def record(mode, folder):
    """A table of the model's output, and the flags that say how to read it."""
    path = folder / f"{mode.model}-{mode.replications}-{mode.run_length}.csv"
    if not path.exists():
        count = RECORDED_RUNS if mode.run_length else mode.replications
        runs = model.runs(mode.model, 1, mode.run_length or RECORDED_VALUES)
        with path.open("w") as file:
            print("run,metric,time,value", file=file)
            for number, run in enumerate(itertools.islice(runs, count)):
                for index, (metric, value, time, _) in enumerate(run):
                    print(f"{number},{metric},{index if time is None else time},{value}", file=file)
    reading = ["--run", "run", "--by", "metric", "--time", "time", "-n", mode.replications]
    return [path, *reading, *["--time-weighted=length"] * (mode.model == "levels")]


def simulator(mode):
    length = [mode.run_length] if mode.run_length else []
    command = [sys.executable, "-I", "-S", PROBES / "model.py", mode.model, "{seed}", *length]
    limit = "--max-time", 60  # the model has no end, even if today's tree fails to stop it
    return ["-n", mode.replications, "--seed", 1, *limit, "--stdout", "--", *command]


def outcomes(released, commands):
    old, new = (tree.probe("commands.py", commands) for tree in (released, TODAY))
    for case, outcome in old.items():
        assert outcome["status"] in (0, 3, 4), (case, outcome)
    return old, new


@pytest.fixture(scope="module")
def estimated(released):
    questions = {
        case: (mode.model, mode.replications, mode.run_length, keywords(method, mode))
        for case, (method, mode) in CASES.items()
    }
    return [tree.probe("estimates.py", questions) for tree in (released, TODAY)]


@pytest.fixture(scope="module")
def analysed(released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    return outcomes(
        released,
        {
            case: ["analyze", *flags(*CASES[case]), *record(CASES[case][1], folder)]
            for case in RECORDED_CASES
        },
    )


@pytest.fixture(scope="module")
def launched(released):
    commands = {
        case: ["run", *flags(*CASES[case]), *simulator(CASES[case][1])] for case in LAUNCHED_CASES
    }
    commands["auto: demo"] = ["demo", "-n", 2, "--seed", 1, "--load", 0.5, "--json", "--quiet"]
    return outcomes(released, commands)


def estimates_in(document):
    if isinstance(document, dict) and "statistic" in document:
        yield document
    elif isinstance(document, dict | list):
        for part in document.values() if isinstance(document, dict) else document:
            yield from estimates_in(part)


def assert_agreeing(old, new):
    """The same statistics, with the same decisions, and intervals that overlap."""
    pairs = list(zip(estimates_in(old), estimates_in(new), strict=True))
    assert pairs
    for was, now in pairs:
        assert_unchanged(was, now, ignored=("estimate", *OF_AN_INTERVAL))
        if was["low"] is not None:
            assert max(was["low"], now["low"]) <= min(was["high"], now["high"])


def assert_same(case, old, new):
    is_exact = case in CASES and CASES[case][1].run_length and "weighted" not in case
    if case.startswith("auto") and not is_exact:
        return assert_agreeing(old[case], new[case])
    is_revised = case in CASES and FIXED_RUNS.items() <= CASES[case][1].options.items()
    ignored = ("version", "errors", *OF_AN_INTERVAL * is_revised)
    assert_unchanged(old[case], new[case], ignored=ignored)


@pytest.mark.parametrize("case", CASES)
def test_estimate(estimated, case):
    assert_same(case, *estimated)


@pytest.mark.parametrize("case", RECORDED_CASES)
def test_analyze(analysed, case):
    assert_same(case, *analysed)


@pytest.mark.parametrize("case", [*LAUNCHED_CASES, "auto: demo"])
def test_run(launched, case):
    assert_same(case, *launched)
