"""What an engine says or does as it ends."""

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary import limits
from support.commands import python, simstop
from support.protocol import Engine, create, report_of


def test_each_warning_of_the_engines_is_reported_once_and_within_bounds(server):
    create(server, replications=3)
    shared = "The model ended at its time limit."
    floods = [f"{n:03} " + "x" * 2000 for n in range(100)]
    for warnings in ([shared], [shared, ""], floods):
        Engine(server).ask(goodbye=pb.Goodbye(warnings=warnings))
    found = report_of(server).warnings
    assert found.count(shared) == 1
    assert len(found) == limits.ENGINE_WARNINGS
    assert max(map(len, found)) == limits.WARNING_CHARACTERS


def test_a_check_that_fails_after_the_stop_is_not_called_a_failed_replication():
    model = """
        import random, sys, simstop
        with simstop.connect() as run:
            while not run.should_stop():
                run.metric("throughput").observe(random.random())
        sys.exit("throughput is not in the expected range")
    """
    result = simstop("run", "-n", 1, "-q", "--", *python(model))
    text = " ".join(result.stdout.split())
    assert result.returncode == 0
    assert "so the estimates stand" in text
    assert "not in the expected range" in text
    assert "failed" not in text
