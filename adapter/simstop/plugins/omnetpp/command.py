"""Adds the plugin to a command that starts OMNeT++."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from simstop.plugins.omnetpp import installation, programs
from simstop.plugins.omnetpp.installation import LIBRARY, SUFFIXES
from simstop.plugins.product import Say

_PREFIXES = {
    *("env", "nice", "ionice", "chrt", "taskset", "numactl", "nohup", "setsid", "stdbuf"),
    *("time", "timeout", "valgrind", "perf", "strace", "sh", "bash", "dash", "zsh"),
}
"""Programs that run a later word of their command, with the words after it."""
_SIGNS_OF_A_CLIENT = b"SIMSTOP_EXPERIMENT", b"libsimstop.so"
_NOT_LOADED = re.compile(r'(?i)result recorder "simstop"|configuration option.*\bsimstop-')


@dataclass(frozen=True)
class Addition:
    position: int = 0
    words: Sequence[str] = ()
    variables: dict[str, str] = field(default_factory=dict)

    def applied_to(self, command: Sequence[str]) -> list[str]:
        return [*command[: self.position], *self.words, *command[self.position :]]


def addition_for(command: Sequence[str], folder: Path, say: Say) -> Addition:
    """Builds the plugin if need be. Adds nothing unless the command is known to start OMNeT++."""
    if not (found := _simulator_in(command, folder)):
        return Addition()
    index, findings = found
    words = [*command[index + 1 :], *findings.words]
    settings = [word.removeprefix("--") for word in words if word.startswith("--")]
    settings += _ini_lines(words, findings.folders)
    libraries = [*_values_of("-l", words), *_values_of("--load-libs", words)]
    for line in settings:
        if line.startswith("load-libs"):
            libraries += re.findall(r'[^\s"]+', line.partition("=")[2])

    added: list[str] = []
    variables: dict[str, str] = {}
    if not any(LIBRARY in Path(word).name for word in [*libraries, *findings.words]):
        files = [*findings.binaries, *_library_files(libraries, findings.folders)]
        if any(programs.contains(file, *_SIGNS_OF_A_CLIENT) for file in files):
            return Addition()  # the model talks to simstop by itself
        added, variables = _loading(findings, say)
    if not (_values_of("-u", words) or any(s.startswith("user-interface") for s in settings)):
        added += ["-u", "Cmdenv"]  # or each replication would open a window
    return Addition([*command, "--"].index("--", index), added, variables)


def advice_on(error: str) -> str | None:
    """For an OMNeT++ that failed because the plugin did not reach it."""
    if not _NOT_LOADED.search(error):
        return None
    return (
        "OMNeT++ ran without simstop's plugin. Where it starts, add: "
        '-l "$(simstop plugin omnetpp --path)"'
    )


def _simulator_in(command: Sequence[str], folder: Path) -> tuple[int, programs.Findings] | None:
    """Which word starts it."""
    for index, word in enumerate(command):
        program = folder / word if "/" in word else Path(shutil.which(word) or folder / word)
        if word == "-c" and command[index - 1].endswith("sh"):
            return None  # further words would not reach what the shell runs
        if os.path.isfile(program) and program.name not in _PREFIXES:
            findings = programs.examine(program, folder)
            return (index, findings) if findings.kernels else None
        if index == 0 and program.name not in _PREFIXES:
            return None
    return None


def _loading(findings: programs.Findings, say: Say) -> tuple[list[str], dict[str, str]]:
    builds = [
        str(installation.build(installation.installed_in(folder), mode, say))
        for mode, folder in findings.kernels.items()
    ]
    if len(builds) == 1 and not re.search(r"[\s*?\[]", builds[0]):
        return ["-l", f"{builds[0]}/{LIBRARY}"], {}
    # The loader's search lets a script choose the mode, and passes by its unquoted $*.
    search = [*builds, *filter(None, [os.environ.get("LD_LIBRARY_PATH")])]
    return ["-l", LIBRARY], {"LD_LIBRARY_PATH": os.pathsep.join(search)}


def _values_of(flag: str, words: Sequence[str]) -> list[str]:
    followers = zip(words, [*words[1:], ""], strict=False)
    return [word[len(flag) :] or after for word, after in followers if word.startswith(flag)]


def _library_files(names: Sequence[str], folders: Sequence[Path]) -> Iterator[Path]:
    search = [*folders, *map(Path, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep))]
    for name in names:
        parent, stem = os.path.split(name)
        for file in [stem, *(f"lib{stem}{suffix}.so" for suffix in SUFFIXES.values())]:
            yield from programs.locate(os.path.join(parent, file), search)


def _ini_lines(words: Sequence[str], folders: Sequence[Path]) -> Iterator[str]:
    """Of the files that the command names, or else of omnetpp.ini, with all that they include."""
    names = [*_values_of("-f", words), *(word for word in words if word.endswith(".ini"))]
    files = [file for name in names for file in programs.locate(name, folders)]
    files = [file.resolve() for file in files or programs.locate("omnetpp.ini", folders)]
    for file in files:  # which grows meanwhile
        try:
            text = file.read_text(errors="surrogateescape")
        except OSError:
            continue  # OMNeT++ will say so
        for line in re.sub(r"\\\n|\n(?=[ \t]+\S)(?!\s*[\w*.-]+\s*=)", " ", text).splitlines():
            line = line.partition("#")[0].strip()
            if included := re.fullmatch(r"include\s+(.+)", line):
                more = (file.parent / included[1]).resolve()
                files += [more] if more not in files else []
            yield line
