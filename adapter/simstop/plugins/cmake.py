"""Builds a client in a temporary folder, with the tools' output in a log."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from simstop.plugins.product import Mode, failure
from simstop.vocabulary.sources import SOURCES

_MOST_JOBS = 8
"""Each takes some hundred megabytes, and the machine may be a cluster's shared front end."""
_CAUSE = re.compile(r"CMake Error|\berror:|undefined reference|ld: cannot")
_AFTER_THE_CAUSE = re.compile(r"-- |Call Stack|g?make(\[\d+\])?: |ninja: |\[[ \d/%]+\]|\$ ")
_CAUSE_LINES = 8
_LONGEST_LINE = 300


@dataclass(frozen=True)
class Build:
    folder: Path
    log: Path

    def cmake(self, *arguments: str | Path) -> None:
        command = ["cmake", *map(str, arguments)]
        cores = len(os.sched_getaffinity(0))
        environment = {"CMAKE_BUILD_PARALLEL_LEVEL": str(min(cores, _MOST_JOBS)), **os.environ}
        environment |= {"LC_ALL": "C", "TMPDIR": str(self.folder), "DESTDIR": ""}
        with self.log.open("ab", buffering=0) as log:
            log.write(os.fsencode(f"$ {shlex.join(command)}\n"))
            with subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            ) as process:
                try:
                    process.wait()
                except BaseException:
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)  # the compilers too
                    raise
        if process.returncode:
            cause = [f"  {line}" for line in _cause(self.log.read_text(errors="replace"))]
            raise failure("the build failed", *cause, f"The whole log is {self.log}")


@contextmanager
def built(client: str, mode: Mode, log: Path, **settings: str | Path) -> Iterator[Build]:
    log.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix="simstop-", ignore_cleanup_errors=True) as folder:
        build = Build(Path(folder), log)
        build.cmake(
            *("-S", SOURCES / "clients" / client, "-B", folder),
            *("-G", "Ninja" if shutil.which("ninja") else "Unix Makefiles"),
            f"-DCMAKE_BUILD_TYPE={mode.title()}",
            *(f"-D{name}={value}" for name, value in settings.items()),
        )
        build.cmake("--build", folder)
        yield build


def _cause(log: str) -> list[str]:
    """The first error, since later ones mostly follow from it; without one, the end."""
    lines = [line[:_LONGEST_LINE].rstrip() for line in log.splitlines() if line.strip()]
    first = next((index for index, line in enumerate(lines) if _CAUSE.search(line)), None)
    if first is None:
        return lines[-_CAUSE_LINES:]
    shown = [lines[first]]
    for line in lines[first + 1 : first + _CAUSE_LINES]:
        if _AFTER_THE_CAUSE.match(line) or _CAUSE.search(line):
            break
        shown.append(line)
    return shown
