"""Seeds, repetitions, files, and the ways in which a run ends."""

import re
import shutil
import socket

import pytest

from clients.omnetpp.simulator import QUEUE, Tape, script

DRAWS = script("0:draw", "plain")
DELAY = "Queues.queue[0] delay:simstop"
OUT_OF_REACH = "**.simstop-precision = 1e-6"


def test_a_queue_against_theory(simulator):
    report, _ = simulator.managed(
        QUEUE,
        """
        *.queues = 2
        warmup-period = 10s
        *.queue[0].length.result-recording-modes = +simstop
        **.delay.simstop-mean = true
        **.delay.simstop-quantiles = 0.95
        **.delay.simstop-exceeds = 251.574ms
        **.simstop-confidence = 0.9999
        """,
    )
    delay = [0.15, 0.305064, 0.1]
    exact = {"queue[0].delay": delay, "queue[0].length": [0.75], "queue[1].delay": delay}
    assert [metric["name"] for metric in report["metrics"]] == [f"Queues.{n}" for n in exact]
    for metric, values in zip(report["metrics"], exact.values(), strict=True):
        for estimate, value in zip(metric["estimates"], values, strict=True):
            assert estimate["low"] <= value <= estimate["high"]
    assert [entry["status"] for entry in report["replications"]] == ["finished"] * 2

    reported = report["metrics"][0]
    for replication in 0, 1:
        scalars, units = simulator.scalars(replication)
        assert scalars["Queues.queue[0] finishedAt"] > 10
        assert scalars[f"{DELAY}:goalMet"] == scalars[f"{DELAY}:final"] == 1
        assert scalars[f"{DELAY}:observations"] == reported["observations"]
        labels = {"mean": "s", "p95": "s", "exceeds(0.251574)": None}
        for (label, unit), estimate in zip(labels.items(), reported["estimates"], strict=True):
            for suffix, key in {"": "estimate", ":low": "low", ":high": "high"}.items():
                assert scalars[f"{DELAY}:{label}{suffix}"] == pytest.approx(estimate[key])
                assert units.get(f"{DELAY}:{label}{suffix}") == unit


def test_the_command_line_comes_first_and_a_seed_repeats(simulator):
    ini = QUEUE, "**.delay.simstop-quantiles = 0.95", "**.length.result-recording-modes = +simstop"
    flags = "-n 2 --metric *.delay --quantiles 0.9"
    first, second = (simulator.managed(*ini, flags=flags)[0]["metrics"] for _ in range(2))
    assert [[estimate["p"] for estimate in metric["estimates"]] for metric in first] == [[0.9]]
    assert first == second


def test_fixed_seeds_do_not_make_replications_identical(simulator):
    ini = QUEUE, "seed-set = 5\nseed-0-mt = 7\nsim-time-limit = 100s\nrepeat = 2", OUT_OF_REACH
    report, _ = simulator.managed(*ini, status=3)
    runs = [(replication, repetition) for replication in (0, 1) for repetition in (0, 1)]
    assert len({simulator.scalars(*run)[0]["Queues.queue[0] delay:mean"] for run in runs}) == 4
    assert sum("seed-set, seed-0-mt had no effect" in text for text in report["warnings"]) == 1


def test_each_generator_of_each_repetition_has_its_own_numbers(simulator):
    tape = simulator.taped(DRAWS, "num-rngs = 100\nrepeat = 3")
    assert len(set(tape.collected()["Scripts.a.plain"])) == 300
    assert len(tape.hellos) == 1
    assert sum(batch.ends_repetition for batch in tape.batches) == 3
    assert not any("no effect" in warning for warning in tape.warnings)


def test_the_seed_set_variable_follows_the_seed(simulator):
    tape = simulator.taped(script("0:${seedset}", "plain"), "repeat = 3")
    seed_sets = tape.collected()["Scripts.a.plain"]
    assert seed_sets[0] == 42
    assert len(set(seed_sets)) == 3


def test_a_shared_generator_keeps_its_seed(simulator):
    tape = simulator.taped(DRAWS, "num-rngs=2\nrepeat=2\nseed-1-mt=7\nsimstop-shared-rngs=1")
    own, shared, own_again, shared_again = tape.collected()["Scripts.a.plain"]
    assert own != own_again
    assert shared == shared_again


def test_repetitions_are_pooled_and_those_after_the_stop_end_at_once(simulator):
    report, _ = simulator.managed(
        QUEUE,
        "repeat = 3\nsim-time-limit = 1000s\n**.simstop-max-observations = 7000",
        OUT_OF_REACH,
        flags="-n 1",
        status=3,
    )
    assert report["status"] == "budget_exhausted"
    first, _, last = (simulator.scalars(0, repetition)[0] for repetition in range(3))
    assert (first["Queues.queue[0] finishedAt"], first[f"{DELAY}:final"]) == (1000, 0)
    assert last[f"{DELAY}:final"] == 1
    assert all(":simstop:" in name for name in last)
    assert last[f"{DELAY}:observations"] == 7000
    assert not any("before simstop said stop" in text for text in report["warnings"])


def test_one_setting_of_a_study_can_be_chosen(simulator):
    ini = script("0:${x=1,2}", "plain"), "repeat = 2"
    tape = simulator.taped(*ini, arguments=["-r", "$x==2"])
    assert tape.collected() == {"Scripts.a.plain": [2, 2]}


def test_files_carry_the_replication(simulator):
    simulator.taped(
        script("0:1"),
        "**.plain.result-recording-modes = +simstop,+vector",
        "repeat = 2\nrecord-eventlog = true\noutput-scalar-file = mine/run${repetition}.sca",
        arguments=["--result-dir=out"],
    )
    patterns = ["mine/run{}-replication3.sca"]
    patterns += [f"out/General-#{{}}-replication3.{kind}" for kind in ("vec", "vci", "elog")]
    assert simulator.files() == sorted(name.format(run) for name in patterns for run in (0, 1))


def test_a_limit_that_comes_first_is_named(simulator):
    report, said = simulator.managed(
        QUEUE, "sim-time-limit = 100s\n**.delay.simstop-metric = all", OUT_OF_REACH, status=3
    )
    assert report["status"] == "incomplete"
    assert sum("sim-time-limit = 100s ended a" in text for text in report["warnings"]) == 1
    assert "] simstop:" not in said  # no replication prints it
    assert simulator.scalars()[0]["Queues all:simstop:goalMet"] == 0


@pytest.mark.parametrize(
    ("ini", "cause"),
    [
        (f"{QUEUE}sim-time-limit = 1e6s\ncpu-time-limit = 0.01s", "cpu-time-limit = 0.01s ended"),
        (script("1:1 2:signal 3:3", "plain"), "A signal ended"),
        (script("1:1", "plain"), "The model itself"),
    ],
)
def test_the_cause_of_an_early_end_is_the_real_one(simulator, ini, cause):
    with Tape() as tape:
        simulator.against(tape, ini)
    assert [warning.startswith(cause) for warning in tape.warnings] == [True]


def test_the_results_of_a_pool_are_not_those_of_a_member(simulator):
    simulator.managed(QUEUE, "*.queues = 2", flags="-n 1 --pool *.delay")
    scalars, _ = simulator.scalars()
    assert [name for name in scalars if name.endswith(":simstop:mean")] == [
        "Queues *.delay:simstop:mean"
    ]
    assert scalars["Queues *.delay:simstop:mean"] == pytest.approx(0.15, rel=0.1)


def test_the_results_of_a_deleted_module_go_to_the_network(simulator):
    simulator.managed(
        script("1:create 3:delete"),
        '*.guest.steps = "0:4 1:5"\nsimstop-dynamic-modules = true',
        "*.guest.plain.result-recording-modes = +simstop",
        flags="-n 1",
        status=3,
    )
    assert simulator.scalars()[0]["Scripts Scripts.guest.plain:simstop:goalMet"] == 0


def test_the_run_ends_cleanly_before_the_clock_overflows(simulator):
    tape = simulator.taped(script("1:1 9.2e6:2 9.21e6:overflow", "plain"))
    assert tape.collected() == {"Scripts.a.plain": [1, 2]}
    assert "set simtime-resolution = ns" in tape.warnings[0]


def test_a_simulation_error_is_in_the_report(simulator):
    report, _ = simulator.managed(script("0:1 1:2 2:fail", "plain"), status=1)
    assert report["status"] == "failed"
    for replication in report["replications"]:
        assert "the model broke -- in module (Script) Scripts.a" in replication["error"]


def test_a_goal_that_the_server_refuses_is_in_the_report(simulator):
    report, _ = simulator.managed(QUEUE, "**.simstop-quantiles = 95", flags="-n 1", status=1)
    assert "Queues.queue[0].delay" in report["replications"][0]["error"]
    assert "between 0 and 1" in report["replications"][0]["error"]


def test_an_unmanaged_run_is_as_it_would_be_without_the_plugin(simulator):
    def results(*ini, plugin):
        run = "network = Queues\nrepeat = 2\nsim-time-limit = 100s\nwarmup-period = 1s"
        result = simulator.alone(run, *ini, plugin=plugin)
        assert result.returncode == 0, result.stderr
        assert result.stderr.count("\n") == plugin
        text = "".join((simulator.folder / name).read_text() for name in simulator.files())
        return simulator.files(), re.findall(r"^(?:scalar|attr seedset) .*", text, re.M)

    without = results(plugin=False)
    assert without == results("**.result-recording-modes = +simstop", plugin=True)
    assert len(without[1]) == 8


def test_a_replication_is_replayed_from_its_seed(simulator):
    def drawn():
        texts = [(simulator.folder / name).read_text() for name in simulator.files()]
        shutil.rmtree(simulator.folder / "results")
        return re.findall(r"^(?:scalar \S+ plain:last|attr seedset) .*", "".join(texts), re.M)

    simulator.taped(DRAWS, "repeat = 2")
    managed = drawn()
    assert simulator.alone(DRAWS, "repeat = 2", SIMSTOP_SEED="42").returncode == 0
    assert drawn() == managed
    assert len(set(managed)) == 5  # The idle module's NaN comes twice.


def test_an_unmanaged_run_refuses_nothing(simulator):
    ini = script("0:${x=1,2}", "runningAverage", "typo"), "rng-class = omnetpp::cLCG32"
    assert simulator.alone(*ini).returncode == 0


def test_an_unreachable_server(simulator):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        result = simulator.alone(
            QUEUE, SIMSTOP_ADDRESS=address, SIMSTOP_EXPERIMENT="study", SIMSTOP_TIMEOUT="0.2"
        )
    assert result.returncode == 1
    assert address in result.stderr
    assert "simstop serve" in result.stderr
    assert not simulator.files()
