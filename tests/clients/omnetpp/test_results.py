"""Terminating runs, silent levels, and the scalars of tails."""

import pytest

from clients.omnetpp.simulator import QUEUE, script

DELAY = "Queues.queue[0] delay:simstop"
TERMINATING = "-n 1 --terminating --max-observations 3"
MIXED = "network = Mixed\n*.a.level.result-recording-modes = +simstop"


def test_the_scalars_of_terminating_runs_say_what_they_are(simulator):
    ini = script("1:1 2:5 3:3", "plain"), "sim-time-limit = 10s\nrepeat = 3"
    report, _ = simulator.managed(*ini, flags=f"{TERMINATING} --result max", status=3)
    assert report["metrics"][0]["estimates"][0]["estimate"] == 5
    scalars, _ = simulator.scalars(0, 2)
    assert scalars["Scripts.a plain:simstop:runResult:mean"] == 5
    assert "Scripts.a plain:simstop:mean" not in scalars
    assert simulator.scalars()[0]["Scripts.a plain:last"] == 3
    assert not any("sim-time-limit" in warning for warning in report["warnings"])


def test_all_values_of_at_least_so_many_runs(simulator):
    """A tenth of the delays exceed 0.251574."""
    goal = """
        **.delay.simstop-result = all
        **.delay.simstop-quantiles = 0.9
        **.delay.simstop-precision = 0.1
        **.delay.simstop-min-observations = 34
    """
    ini = QUEUE, goal, "sim-time-limit = 500s\nrepeat = 40"
    report, _ = simulator.managed(*ini, flags="-n 1 --terminating")
    (metric,) = report["metrics"]
    assert (metric["status"], metric["observations"]) == ("converged", 34)
    (p90,) = metric["estimates"]
    assert p90["estimate"] == pytest.approx(0.251574, rel=0.05)
    scalars, _ = simulator.scalars(0, 33)
    assert scalars[f"{DELAY}:p90"] == pytest.approx(p90["estimate"])


@pytest.mark.parametrize("result", ["mean", "all"])
def test_a_terminating_level_holds_until_the_run_ends(simulator, result):
    ini = script("0:0 1:1 3:0", "level"), "sim-time-limit = 10s\nrepeat = 3"
    report, _ = simulator.managed(*ini, flags=f"{TERMINATING} --result {result}", status=3)
    assert report["metrics"][0]["estimates"][0]["estimate"] == pytest.approx(0.2)
    assert "end time" not in str(report)


@pytest.mark.parametrize(
    ("ini", "cause"),
    [
        (f"{QUEUE}cpu-time-limit = 0.01s", "cpu-time-limit"),
        (f"{QUEUE}real-time-limit = 0.01s", "real-time-limit"),
        (script("1:1 9.2e6:2 9.21e6:3", "plain"), "the clock's overflow"),
        (script("1:1 2:signal 3:3", "plain"), "a signal"),
    ],
)
def test_a_terminating_run_that_is_cut_off_gives_no_result(simulator, ini, cause):
    report, _ = simulator.managed(ini, flags=TERMINATING, status=1)
    assert f"cut off by {cause}" in report["replications"][0]["error"]
    assert not any(metric["observations"] for metric in report["metrics"])


def test_a_level_that_never_changes_is_found_constant(simulator):
    report, _ = simulator.managed(MIXED, '*.a.steps = "0:3"\nwarmup-period = 1s', flags="-n 1")
    (metric,) = report["metrics"]
    assert (metric["status"], metric["estimates"][0]["estimate"]) == ("constant", 3)


def test_a_level_that_never_had_a_value_is_left_aside(simulator):
    ini = MIXED, '*.a.steps = ""', "**.delay.result-recording-modes = +simstop"
    report, _ = simulator.managed(*ini, flags="-n 1")
    assert report["status"] == "converged"
    (level,) = (metric for metric in report["metrics"] if metric["name"] == "Mixed.a.level")
    assert "has given no value" in " ".join(level["warnings"])


def test_restating_a_level_does_not_lengthen_the_run(simulator):
    tape = simulator.taped(script("0:1 4:2", "level"))
    assert tape.steps("Scripts.a.level") == [(0, 1), (4, 2), (4, 2)]


@pytest.mark.parametrize(("bound", "answer", "status"), [(0.5, 1, 0), (0.01, 0, 4)])
def test_the_answer_to_below_is_a_scalar(simulator, bound, answer, status):
    """The chance is 0.1."""
    simulator.managed(QUEUE, flags=f"-n 1 --exceeds 0.251574 --below {bound}", status=status)
    assert simulator.scalars()[0][f"{DELAY}:exceeds(0.251574):below"] == answer


def test_an_extrapolation_is_among_the_scalars(simulator):
    report, _ = simulator.managed(QUEUE, flags="-n 1 --precision 0.003 --extrapolate 0.999999")
    (estimate,) = report["metrics"][0]["extrapolation"]["estimates"]
    scalars, units = simulator.scalars()
    for suffix, key in {"": "estimate", ":low": "low", ":high": "high"}.items():
        name = f"{DELAY}:extrapolated:p99.9999{suffix}"
        assert (scalars[name], units[name]) == (pytest.approx(estimate[key]), "s")
