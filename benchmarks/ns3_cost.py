"""The CPU time that one hook-up adds to ns-3's M/D/1 example, the relay's child included.

The baseline is the same source without the statements that mention simstop. Every variant
simulates the same packets. The one with an idle thread shows why the module keeps the C client's
thread out of the simulator's process.
"""

import argparse
import os
import re
import resource
import statistics
import subprocess
from pathlib import Path

from simstop.connection.address import Address
from simstop.connection.credentials import Credentials
from simstop.connection.remote import Remote
from simstop.service.server import Server, Settings
from simstop.vocabulary.plan import Plan
from simstop_estimators.goal import Goal

ROOT = Path(__file__).resolve().parent.parent
MODULE = ROOT / "clients/ns3"
BUILD = ROOT / "build/ns3-cost"
UNREACHABLE = Goal.of(mean=True, quantiles=[0.5, 0.99], precision=1e-9)
PROJECT = f"""\
cmake_minimum_required(VERSION 3.16)
project(cost CXX)
find_package(ns3 REQUIRED)
add_subdirectory("{MODULE}" simstop)
link_libraries(ns3::libapplications ns3::libinternet ns3::libpoint-to-point pthread)
add_executable(plain plain.cc)
add_executable(threaded plain.cc idle.cc)
add_executable(hooked "{MODULE}/examples/simstop-md1.cc")
target_link_libraries(hooked ns3::libsimstop)
"""
IDLE_THREAD = """\
#include <thread>
#include <unistd.h>
static bool started = (std::thread(pause).detach(), true);
"""
PROGRAMS = {"plain": "no hook-up", "hooked": "delay", "threaded": "no hook-up, idle thread"}


def build() -> None:
    example = (MODULE / "examples/simstop-md1.cc").read_text()
    hook_up = r'#include "ns3/simstop-helper.h"|SimstopHelper simstop;|simstop\.Observe[^;]*;'
    plain, removed = re.subn(hook_up, "", example)
    assert removed == 3, "the example's hook-up has changed"
    BUILD.mkdir(parents=True, exist_ok=True)
    for name, text in ("plain.cc", plain), ("idle.cc", IDLE_THREAD), ("CMakeLists.txt", PROJECT):
        if not (BUILD / name).exists() or (BUILD / name).read_text() != text:
            (BUILD / name).write_text(text)
    for step in ["-S", ".", "-B", "out", "-DCMAKE_BUILD_TYPE=Release"], ["--build", "out"]:
        subprocess.run(["cmake", *step], cwd=BUILD, check=True, stdout=subprocess.DEVNULL)


def measure_round(address: Address, seed: int, seconds: int) -> dict[str, float]:
    """Returns CPU seconds a packet, over all of a simulator's threads and children.

    The variants take turns on one core, so a change in the machine's speed meets them all alike.
    """
    plan = Plan(goals={"*": UNREACHABLE}, replications=1, seed=seed)
    pinned = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    names = {program: f"{program}-{seed}" for program in PROGRAMS}
    with Remote(address, Credentials()) as remote:
        processes = {}
        for program, name in names.items():
            remote.create(name, plan)
            variables = {
                "NS_GLOBAL_VALUE": f"RngRun={plan.seeds(1)[0]}",
                "SIMSTOP_ADDRESS": str(address),
                "SIMSTOP_EXPERIMENT": name,
            }
            processes[program] = subprocess.Popen(
                [*pinned, BUILD / "out" / program, f"--duration={seconds}s"],
                env=os.environ | variables,
                stdout=subprocess.PIPE,
            )
        costs, counts = {}, set()
        for program, process in processes.items():
            before = cpu_of_children()
            output, _ = process.communicate()
            assert process.returncode == 0
            packets = int(output.split()[0])
            costs[program] = (cpu_of_children() - before) / packets
            counts.add(packets)
            counts.update(each.observations for each in remote.view(names[program]).report.metrics)
    assert len(counts) == 1, "all must simulate the same packets, and every delay be analysed"
    return costs


def cpu_of_children() -> float:
    """A child counts from when it has been waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(costs: list[float], baselines: list[float]) -> str:
    extra = [cost / baseline - 1 for cost, baseline in zip(costs, baselines, strict=True)]
    low, median, high = statistics.quantiles(extra)
    return f"{median:+6.1%} (quartiles {low:+.1%}, {high:+.1%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--seconds", type=int, default=400, help="simulated; 800 packets each")
    options = parser.parse_args()

    build()
    with Server(Settings(Address("127.0.0.1"))) as server:
        rounds = [
            measure_round(server.address, seed, options.seconds)
            for seed in range(1, options.rounds + 1)
        ]

    costs = {program: [each[program] for each in rounds] for program in PROGRAMS}
    for program, each in costs.items():
        extra = "" if program == "plain" else compare(each, costs["plain"])
        print(f"{PROGRAMS[program]:<25}{1e9 * statistics.median(each):>6,.0f} ns a packet  {extra}")


if __name__ == "__main__":
    main()
