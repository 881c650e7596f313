"""The CPU time that one statistic costs OMNeT++'s Fifo1: sent to simstop, or kept as a vector."""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from simstop.connection.address import Address
from simstop.service.server import Server, Settings

MODES = {"neither": "-vector", "vector": "default", "simstop": "-vector,+simstop"}
INI = """\
[Measured]
extends = Fifo1
sim-time-limit = {seconds}s
result-dir = {results}
**.lifetime.result-recording-modes = {modes}
**.result-recording-modes = -vector
"""


def cpu_seconds(command: list[str], environment: dict[str, str]) -> float:
    """User and system time, over all of the process's threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if result.returncode or "Simulation time limit reached" not in result.stdout:
        sys.exit(f"The simulation did not run to its limit:\n{result.stdout}{result.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def create_experiment(server: Server, name: str) -> dict[str, str]:
    """Its goal is out of reach, so that every run simulates the same time."""
    address = str(server.address)
    goal = ["-n", "1", "--mean", "--quantiles", "0.95,0.99", "--precision", "1e-9"]
    command = [sys.executable, "-m", "simstop", "create", name, "--server", address, *goal]
    subprocess.run(command, check=True, capture_output=True)
    return {"SIMSTOP_ADDRESS": address, "SIMSTOP_EXPERIMENT": name}


def built_plugin() -> Path:
    command = [sys.executable, "-m", "simstop", "plugin", "omnetpp", "--path"]
    return Path(subprocess.check_output(command, text=True).strip())


def measure(fifo: Path, plugin: Path, seconds: int, repeats: int) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {name: [] for name in MODES}
    with tempfile.TemporaryDirectory() as folder, Server(Settings(Address("127.0.0.1"))) as server:
        ini = Path(folder, "measured.ini")
        for repeat in range(repeats):
            for name, modes in MODES.items():
                ini.write_text(INI.format(seconds=seconds, results=folder, modes=modes))
                command = [f"{fifo}/fifo", "-u", "Cmdenv", "-c", "Measured", "-n", str(fifo)]
                command += [f"{fifo}/omnetpp.ini", str(ini)]
                environment = dict(os.environ)
                if name == "simstop":
                    command += ["-l", str(plugin)]
                    environment |= create_experiment(server, f"cost-{repeat}")
                times[name].append(cpu_seconds(command, environment))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fifo", type=Path, help="the folder of the fifo sample, already built")
    parser.add_argument("--plugin", type=Path, help="default: what `simstop plugin` builds")
    parser.add_argument("--seconds", type=int, default=400_000, help="of simulated time")
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()

    plugin = options.plugin or built_plugin()
    times = measure(options.fifo.resolve(), plugin.resolve(), options.seconds, options.repeats)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    print("| `lifetime` goes to | median CPU time | range | added |\n|---|---|---|---|")
    for name, median in medians.items():
        spread = f"{min(times[name]):.2f} to {max(times[name]):.2f} s"
        print(f"| {name} | {median:.2f} s | {spread} | {median / medians['neither'] - 1:.0%} |")
    if medians["simstop"] >= medians["vector"]:
        sys.exit("simstop cost no less than the vector.")


if __name__ == "__main__":
    main()
