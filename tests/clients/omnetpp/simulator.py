"""Runs the model in the real OMNeT++, with the plugin."""

import os
import shlex
import subprocess
import textwrap
from pathlib import Path

from simstop.v1 import simstop_pb2 as pb
from support.commands import simstop, strict_json
from support.peers import Recorder

HERE = Path(__file__).parent
PLUGIN = HERE.parents[2] / "clients/omnetpp"
QUEUE = "network = Queues\n**.delay.result-recording-modes = +simstop\n"


def script(steps, *statistics):
    attached = "".join(f"*.a.{name}.result-recording-modes = +simstop\n" for name in statistics)
    return f'network = Scripts\n*.a.steps = "{steps}"\n{attached}'


def one_line(text):
    return " ".join(text.split())


class Tape(Recorder):
    """Welcomes replication 3, and never says stop."""

    def __init__(self, **welcome):
        super().__init__()
        self._welcome = pb.Welcome(**welcome)

    def Observe(self, requests, context):
        for reply in super().Observe(requests, context):
            if reply.HasField("welcome"):
                reply.welcome.MergeFrom(self._welcome)
            yield reply

    def Checkpoint(self, request, context):
        metrics = [pb.MetricReport(name=name) for name in self.collected()]
        report = pb.Report(metrics=metrics)
        return pb.CheckpointResponse(durable_sequence=self.durable(), report=report)

    def ShouldStop(self, request, context):
        return pb.ShouldStopResponse(verdict=pb.Verdict(status=pb.EXPERIMENT_STATUS_RUNNING))

    @property
    def series(self):
        return [series for batch in self.batches for series in batch.series]

    @property
    def warnings(self):
        return [warning for goodbye in self.goodbyes for warning in goodbye.warnings]

    def steps(self, metric, field="values"):
        times, values = self.collected("times")[metric], self.collected(field)[metric]
        return list(zip(times, values, strict=True))

    def declared(self, field):
        """The unit or the wildcard of each metric that has one."""
        return {s.metric: getattr(s, field) for s in self.series if getattr(s, field)}


class Simulator:
    def __init__(self, build, folder, command=None):
        self.folder = folder
        own = ["opp_run_release", "-n", HERE / "model", "-l", build / "model/model"]
        self._model = [*(command or own), "-u", "Cmdenv"]
        self._plugin = ["-l", build / "plugin/simstop_omnetpp"]

    def alone(self, *ini, arguments=(), plugin=True, **variables):
        self._write(ini)
        command = [*self._model, *(self._plugin if plugin else []), *arguments]
        environment = os.environ | variables
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=60
        )

    def against(self, server, *ini, arguments=()):
        variables = {"SIMSTOP_ADDRESS": server.address, "SIMSTOP_EXPERIMENT": "study"}
        return self.alone(*ini, arguments=arguments, **variables)

    def taped(self, *ini, arguments=(), **welcome):
        with Tape(**welcome) as tape:
            result = self.against(tape, *ini, arguments=arguments)
        assert result.returncode == 0, result.stderr
        tape.stderr = one_line(result.stderr)
        return tape

    def refusal(self, *ini, arguments=(), **welcome):
        with Tape(**welcome) as tape:
            result = self.against(tape, *ini, arguments=arguments)
        assert result.returncode == 1, result.stderr
        assert not any(goodbye.error == "" for goodbye in tape.goodbyes)
        return one_line(result.stderr)

    def managed(self, *ini, flags="-n 2", status=0):
        """Returns the report of `simstop run`, and its standard error."""
        self._write(ini)
        command = ["--json", "--seed", 1, *flags.split(), "--", *self._model, *self._plugin]
        result = simstop("run", *command, cwd=self.folder)
        assert result.returncode == status, result.stderr + result.stdout
        return strict_json(result.stdout), one_line(result.stderr)

    def files(self):
        found = (path for path in self.folder.rglob("*.*") if path.name != "omnetpp.ini")
        return sorted(str(path.relative_to(self.folder)) for path in found)

    def scalars(self, replication=0, repetition=0):
        """By module and name, each with its unit."""
        name = f"results/General-#{repetition}-replication{replication}.sca"
        values, units, key = {}, {}, None
        for line in (self.folder / name).read_text().splitlines():
            match shlex.split(line):
                case ["scalar", module, scalar, value]:
                    key = f"{module} {scalar}"
                    values[key] = float(value)
                case ["attr", "unit", unit]:
                    units[key] = unit
                case ["par", *_]:
                    key = None
        return values, units

    def _write(self, ini):
        text = "\n".join(["[General]", *map(textwrap.dedent, ini), ""])
        (self.folder / "omnetpp.ini").write_text(text)
