"""Tells whether a program passes its arguments to OMNeT++, without running it."""

import mmap
import os
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from simstop.plugins.omnetpp.installation import SUFFIXES
from simstop.plugins.product import Mode

_SEARCHED_BYTES = 64 << 20
"""A binary's names and texts come first; what follows in a large one is for debuggers."""
_LONGEST_SCRIPT = 1 << 18
_KERNEL = re.compile(r"liboppsim(\w*)\.so\S* => (.+) \(0x")
_ARGUMENTS = re.compile(r"\$\{?[@*]")
_VARIABLE = re.compile(r"\$\{?(\w+)\}?")
_ASSIGNMENT = re.compile(r"\b(\w+)\+?=")
_WORD = re.compile(r"[\w.+/-]+")
_QUOTED = re.compile(r"""(?<=["'])[\w.+/ -]+(?=["'])""")


@dataclass
class Findings:
    kernels: dict[Mode, Path] = field(default_factory=dict)
    """OMNeT++'s folder, for each mode in which the program may start it."""
    binaries: list[Path] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    """What the scripts on the way add to the command, roughly."""
    folders: list[Path] = field(default_factory=list)
    """Where the simulator may start."""


def examine(program: Path, folder: Path) -> Findings:
    findings = Findings(folders=[folder])
    _follow(program, findings, seen=set())
    return findings


def locate(name: str, folders: Iterable[Path]) -> Iterator[Path]:
    """The files that a script may mean. What is left of $DIR/model starts with a slash."""
    places = [folder / form for folder in folders for form in (name, name.lstrip("/"))]
    return (place for place in places if os.path.isfile(place))


def contains(file: Path, *texts: bytes) -> bool:
    try:
        with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, prot=mmap.PROT_READ) as data:
            return any(data.find(text, 0, _SEARCHED_BYTES) >= 0 for text in texts)
    except (OSError, ValueError):
        return False


def _follow(program: Path, findings: Findings, seen: set[Path]) -> bool:
    """Returns whether it leads to OMNeT++."""
    if (real := program.resolve()) in seen:
        return False
    seen.add(real)
    try:
        with program.open("rb") as file:
            start = file.read(_LONGEST_SCRIPT)
    except OSError:
        return False
    if start.startswith(b"\x7fELF"):
        return _follow_binary(program, findings)
    if b"\0" in start:
        return False
    return _follow_script(program, os.fsdecode(start), findings, seen)


def _follow_binary(program: Path, findings: Findings) -> bool:
    # Tools such as opp_scavetool have OMNeT++'s libraries too, but not its main function.
    if not (contains(program, b"evMain") and shutil.which("ldd")):
        return False
    linked = subprocess.run(["ldd", program], capture_output=True).stdout
    kernel = _KERNEL.search(os.fsdecode(linked))
    for mode, suffix in SUFFIXES.items():
        if kernel and kernel[1] == suffix:
            findings.kernels.setdefault(mode, Path(kernel[2]).resolve().parents[1])
            findings.binaries.append(program)
            return True
    return False


def _follow_script(script: Path, text: str, findings: Findings, seen: set[Path]) -> bool:
    lines = [re.sub(r"(^|\s)#.*", "", line) for line in text.replace("\\\n", " ").splitlines()]
    passing = os.path.expandvars("\n".join(_passing_arguments_on(lines)))
    passing = _VARIABLE.sub("", passing)
    words = _WORD.findall(passing) + _QUOTED.findall(passing)
    folders = [*findings.folders, script.parent, script.resolve().parent]
    for target in re.findall(r"\bcd\s+([^;&\n]+)", os.path.expandvars("\n".join(lines))):
        name = re.split(r"\$\w+|[`)}]", target)[-1].strip().replace('"', "")
        folders += [base / form for base in folders[:2] for form in (name, name.lstrip("/"))]
    findings.folders = [folder for folder in dict.fromkeys(folders) if os.path.isdir(folder)]

    found = False
    # As in BIN=../src, before $BIN/model.
    within = [base / word.lstrip("/") for base in findings.folders for word in words]
    bases = list(
        filter(os.path.isdir, dict.fromkeys([*findings.folders, *within, *map(Path, words)]))
    )
    for word in dict.fromkeys(words):
        named = locate(word, bases) if "/" in word else [shutil.which(word)]
        for program in filter(None, named):
            if os.access(program, os.X_OK):
                found |= _follow(Path(program), findings, seen)
    findings.words += words if found else []
    return found


def _passing_arguments_on(lines: list[str]) -> list[str]:
    """The lines that pass the script's arguments on, and those that set or use their variables."""
    text = "\n".join(lines)
    if "parse_known_args" in text and "opp_run" in text:  # Python, such as Veins's launcher
        return lines
    chosen = [line for line in lines if _ARGUMENTS.search(line)]
    holders = {match[1] for line in chosen if (match := _ASSIGNMENT.match(line.strip()))}
    chosen += [line for line in lines if holders & set(_VARIABLE.findall(line))]
    setters = defaultdict(list)
    for line in lines:
        for name in _ASSIGNMENT.findall(line):
            setters[name].append(line)
    for line in chosen:  # which grows meanwhile
        for name in _VARIABLE.findall(line):
            chosen += setters.pop(name, [])
    return list(dict.fromkeys(chosen))
