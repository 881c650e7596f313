"""A source tree with a Python that has it installed: a release's, or today's."""

import json
import os
import site
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

PROBES = Path(__file__).parent / "probes"


def environment(**variables):
    """Fixtures of a wide scope run before the user's settings are hidden from tests."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("SIMSTOP_") and name != "PYTHONPATH"
    }
    return inherited | {k: str(v) for k, v in variables.items()}


def output_of(*command, input="", cwd=None, **variables):
    """Runs a command that must succeed."""
    done = subprocess.run(
        command, input=input, cwd=cwd, env=environment(**variables), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@dataclass(frozen=True)
class Tree:
    name: str
    root: Path
    python: Path

    @property
    def simstop(self):
        return [self.python, "-m", "simstop"]

    def probe(self, script, question=None, **variables):
        """Runs one of `probes/` in an empty folder. The question and the answer travel as JSON."""
        with tempfile.TemporaryDirectory() as folder:
            question = json.dumps(question, default=str)
            command = self.python, PROBES / script
            return json.loads(output_of(*command, input=question, cwd=folder, **variables))


TODAY = Tree("today", Path(__file__).parents[2], Path(sys.executable))


def install(source, folder):
    """Makes a virtual environment that has `source`, and borrows this one's other packages."""
    python = folder / "bin/python"
    output_of(sys.executable, "-m", "venv", "--clear", "--without-pip", folder)
    output_of(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    # These come last on the path, and their own .pth files, as of an editable install, go unread.
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
