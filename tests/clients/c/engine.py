"""Builds the C client, and steers driver/driver.c as a simulator."""

import enum
import json
import os
import subprocess
import tempfile
from pathlib import Path

from simstop.v1 import simstop_pb2 as pb
from support.commands import eventually

HERE = Path(__file__).parent
LIBRARY = HERE.parents[2] / "clients" / "c"
EXPERIMENT = "trial"
NOTICE = (
    "simstop: no server is configured, so nothing will stop this simulation; "
    "start it with `simstop run`\n"
)


class Error(enum.IntEnum):
    SYSTEM = 1
    INPUT = 2
    USAGE = 3
    UNAVAILABLE = 4
    REFUSED = 5
    PROTOCOL = 6
    MODEL = 7


def environment(**variables):
    """Ours, without any simstop settings other than those given."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("SIMSTOP_")}
    return inherited | {name: str(value) for name, value in variables.items()}


def run(*command, **variables):
    """Runs a command that must succeed, and returns its output."""
    done = subprocess.run(command, env=environment(**variables), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def cmake(source, build, *options):
    run("cmake", "-S", source, "-B", build, *options)
    run("cmake", "--build", build, "--parallel", "2")


def create(server, name=EXPERIMENT, replications=1, pattern="*", method="auto", pools=(), **goal):
    """By default the goal is out of reach, so that the report rests on every value sent."""
    goals = [pb.MetricGoal(pattern=pattern, goal=pb.Goal(**{"precision": 1e-9} | goal))]
    plan = pb.Plan(goals=goals, replications=replications, method=method, seed=1, pools=pools)
    request = pb.CreateExperimentRequest(name=name, plan=plan)
    return server.experiments.CreateExperiment(request).report


def look(server, name=EXPERIMENT):
    return server.experiments.GetExperiment(pb.GetExperimentRequest(name=name))


def final_report(server, name=EXPERIMENT):
    eventually(lambda: look(server, name).report.verdict.stop)
    return look(server, name).report


def counts(report):
    return {metric.name: metric.observations for metric in report.metrics}


class Engine:
    """A running driver. Leaving the context checks that no sanitizer had anything to say."""

    expected_stderr = ""

    def __init__(self, program, **variables):
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 - closed in __exit__
        self.process = subprocess.Popen(
            [program],
            env=environment(TSAN_OPTIONS="atexit_sleep_ms=0", **variables),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._stderr, self.process:
            try:
                self.process.communicate(timeout=10)
            finally:
                self.process.kill()
            self._stderr.seek(0)
            complaints = self._stderr.read().decode(errors="replace")
        assert complaints == self.expected_stderr, complaints
        assert self.process.returncode == 0

    def begin(self, *command):
        fields = (field if isinstance(field, bytes) else str(field).encode() for field in command)
        self.process.stdin.write(b"\t".join(fields) + b"\n")
        self.process.stdin.flush()

    def answer(self):
        line = self.process.stdout.readline().decode()
        assert line, "the driver has died"
        return line.removesuffix("\n")

    def ask(self, *command):
        self.begin(*command)
        return self.answer()

    def do(self, *command):
        return int(self.ask(*command))

    def identity(self):
        """Whether the run is managed, its replication and its seed."""
        return tuple(map(int, self.ask("identity").split("\t")))

    def result(self, metric):
        return json.loads(self.ask("result", metric))

    def await_stop(self):
        eventually(lambda: self.do("should_stop"))

    def close(self):
        code, message = self.ask("close").split("\t")
        return int(code), message

    def close_with(self, expected):
        """Closes a run that must have stopped with an error, and returns its text."""
        assert self.do("should_stop")
        before = self.ask("error")
        code, message = self.close()
        assert code == expected, message
        assert before == f"{code}\t{message}"
        return message
