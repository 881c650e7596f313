"""Scripts that were written for a release can still call the command, and read its answers."""

import csv
import json
import random
import sys

import pytest

from release.comparison import assert_compatible, assert_kept, assert_unchanged, shape
from release.trees import PROBES, TODAY

MODEL = [sys.executable, "-I", "-S", PROBES / "model.py", "queue", "{seed}"]
EVERY_STATISTIC = "--mean --quantiles 0.5 --exceeds 2 --below 0.5"
STUDY = "coverage --runs 3 --jobs 1 --precision 0.2"
DOCUMENTS = {
    "run": f"run -n 2 --seed 1 --stdout --max-time 600 {EVERY_STATISTIC} -- MODEL",
    "run, failed": "run -n 1 --stdout -- false",
    "demo": "demo -n 1 --seed 1 --load 0.3",
    "analyze": f"analyze long.txt {EVERY_STATISTIC} --extrapolate 0.999999 --report TABLE",
    "analyze, too short": "analyze short.txt --precision 0.01 --extrapolate 0.999999",
    "analyze, no interval": "analyze tiny.txt --report DOCUMENT",
    "analyze, configured": "analyze short.txt --terminating --config goals.toml",
    "coverage": f"{STUDY} --process lognormal {EVERY_STATISTIC}",
}
"""Between them, optional keys are both set and null. `test_management.py` has the rest."""
GOALS = """
confidence = 0.9
max-observations = 1e6

[metrics."*"]
mean = true
quantiles = [0.5, 0.9]
quantile_precisions = [0.1, 0.2]
exceeds = [2]
below = 0.5
extrapolate = [0.999999]
cdf = true
precision = 0.1
abs_precision = 0.01
result = "each"
"""
EXITS = {
    "the goal is met": (0, "analyze long.txt"),
    "the simulator fails": (1, "run -n 1 -- false"),
    "an unknown flag": (2, "analyze long.txt --no-such-flag"),
    "a bad goal": (2, "analyze long.txt --quantiles 99"),
    "the data ends first": (3, "analyze short.txt --precision 0.001"),
    "a bound is missed": (4, "analyze long.txt --exceeds 1 --below 0.01"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("files"), random.Random(1)
    for name, count in {"long.txt": 200_000, "short.txt": 5000, "tiny.txt": 3}.items():
        (folder / name).write_text("".join(f"{rng.expovariate(1)}\n" for _ in range(count)))
    (folder / "goals.toml").write_text(GOALS)
    return {path.name: path for path in folder.iterdir()}


def answers_of(tree, files, folder):
    """What the `DOCUMENTS` print and write, and the statuses of the `EXITS`."""
    table, document = folder / "table.csv", folder / "document.json"
    meanings = {name: [path] for name, path in files.items()}
    meanings |= {"MODEL": MODEL, "TABLE": [table], "DOCUMENT": [document]}

    def arguments(line):
        command, *words = line.split()
        return [command, "--json", *(each for word in words for each in meanings.get(word, [word]))]

    lines = DOCUMENTS | {case: line for case, (_, line) in EXITS.items()}
    outcomes = tree.probe("commands.py", {case: arguments(line) for case, line in lines.items()})
    for case in DOCUMENTS:
        assert outcomes[case]["printed"], (tree.name, case, outcomes[case]["errors"])
    return {
        **{case: outcomes[case]["printed"] for case in DOCUMENTS},
        **{case: outcomes[case]["status"] for case in EXITS},
        "--report .json": json.loads(document.read_text()),
        "--report .csv": list(csv.reader(table.read_text().splitlines())),
    }


@pytest.fixture(scope="module")
def answers(released, files, tmp_path_factory):
    return [answers_of(tree, files, tmp_path_factory.mktemp("out")) for tree in (released, TODAY)]


def test_commands_flags_and_variables(released):
    assert_compatible(released.probe("command_line.py"), TODAY.probe("command_line.py"))


@pytest.mark.parametrize("case", EXITS)
def test_exit_status(answers, case):
    old, new = answers
    assert new[case] == old[case] == EXITS[case][0]


@pytest.mark.parametrize("case", [*DOCUMENTS, "--report .json"])
def test_json_keys_and_types(answers, case):
    old, new = answers
    assert_kept(shape(old[case]), shape(new[case]))


def test_csv_columns_keep_their_places(answers):
    old, new = (each["--report .csv"][0] for each in answers)
    assert_unchanged(old, new[: len(old)])


def test_keys_of_the_configuration_file(answers):
    old, new = (each["analyze, configured"]["goals"] for each in answers)
    assert all(old[0].values()), "GOALS leaves a key unset"
    assert_unchanged(old, new)
