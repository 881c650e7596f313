"""Scripts that were not written to be stopped and replicated."""

import pytest

from support.commands import simstop, strict_json


def run(built, name, *flags):
    done = simstop("run", "--json", "--seed", 1, *flags, "--", built / "lifecycle", name)
    report = strict_json(done.stdout)
    assert report["status"] == "converged"
    return done, report, " ".join(report["warnings"])


def test_an_early_end_is_explained_and_the_goodbye_is_clean_despite_a_failed_check(built):
    done, report, warnings = run(built, "checks-itself", "-n", 1)
    assert "divides by its planned duration" in warnings
    assert done.stderr.count("ended the simulation early, at ") == 1
    # That is the launcher's word alone. An error in the goodbye would come before it.
    assert report["replications"][0]["error"].startswith("it exited with status 1")
    assert "the estimates stand" in warnings
    assert "planned duration" not in report["replications"][0]["error"]


def test_a_failed_script_has_its_status_told_once(built):
    done = simstop("run", "--json", "-n", 1, "--", built / "lifecycle", "gives-up")
    (replication,) = strict_json(done.stdout)["replications"]
    assert replication["error"].count("status 5") == 1


@pytest.mark.parametrize("name", ["draw", "repeat", "repeat-with-one-helper"])
def test_a_script_that_ends_by_itself_needs_no_warning(script, name):
    assert not script("lifecycle", name).warnings


def test_an_application_that_never_got_to_start_is_mentioned(built):
    assert "applications had not started" in run(built, "late-application", "-n", 1)[2]


def test_a_second_experiment_is_said_to_have_no_data(built):
    assert "another run after the stop" in run(built, "two-experiments", "-n", 1)[2]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("two-models", "changed ns3::UniformRandomVariable::Max between its runs"),
        ("one-of-two-hooked-up", "built another model after Simulator::Destroy"),
    ],
)
def test_a_second_model_is_noticed(script, name, text):
    outcome = script("lifecycle", name)
    (warning,) = outcome.warnings
    assert text in warning
    assert text not in outcome.stderr  # The report would quote it too, if the script failed.


@pytest.mark.parametrize(
    ("name", "file", "is_shared"),
    [
        ("writes-during", "cwnd.txt", True),
        ("writes-during", "trace-3-0.pcap", True),  # Node 3, and not replication 3.
        ("writes-during", "trace-3-1-0.pcap", False),
        ("writes-during", "seed42.txt", False),
        ("writes-after", "flows.xml", True),
        ("writes-after", "flows-003.xml", False),
    ],
)
def test_files_that_replications_share_are_named(script, tmp_path, name, file, is_shared):
    (tmp_path / "output").mkdir()
    outcome = script("lifecycle", name, file, cwd=tmp_path / "output")
    assert [f"such as {file}," in each for each in outcome.warnings] == [True] * is_shared


def test_the_seeds_of_a_deterministic_script_are_vouched_for(built):
    assert "the seeds are in order" in run(built, "deterministic", "-n", 2)[2]
    assert "the seeds are in order" not in run(built, "checks-itself", "-n", 2)[2]


def test_an_idle_level_of_a_wildcard_does_not_hold_up_the_stop(built):
    _, report, warnings = run(built, "idle-level", "-n", 1, "--max-observations", 50_000)
    assert [each["status"] for each in report["metrics"]] == ["converged", "no_data"]
    assert "Where level-{} has no values, it was 0" in warnings


def test_an_idle_level_that_is_named_is_found_constant(built):
    _, report, _ = run(built, "idle-level", "-n", 1, "--metric", "level-1")
    (metric,) = report["metrics"]
    assert (metric["status"], metric["estimates"][0]["estimate"]) == ("constant", 0)


@pytest.mark.parametrize(("pattern", "is_held"), [("level-*", True), ("level-1", False)])
def test_an_idle_level_that_is_named_is_not_held_back(script, pattern, is_held):
    outcome = script("lifecycle", "idle-level-to-the-end", welcome={"goal_patterns": [pattern]})
    # It is 1 now and then for no time at all, of which a held level keeps nothing.
    assert set(outcome.values["level-1"]) == ({0} if is_held else {0, 1})
