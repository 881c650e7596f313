"""The releases that today's tree is held to, and how to get one out of the git history."""

import shutil
import subprocess
from typing import NamedTuple

from release.trees import output_of


class Release(NamedTuple):
    version: str
    commit: str
    store_format: int


RELEASES = [
    Release("0.1.0", "15543d1e695324ae4057c96387c7c8887d710d9d", store_format=1),
]


def why_unavailable(release, checkout):
    """None if the checkout's history holds the release."""
    if not shutil.which("git"):
        return "git is not installed"
    if not (checkout / ".git").exists():
        return "this is not a git checkout"
    look_up = ["git", "cat-file", "-e", f"{release.commit}^{{commit}}"]
    done = subprocess.run(look_up, cwd=checkout, capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.partition("\n")[0]
        return f"git cannot find its commit ({cause}); in a shallow clone, `git fetch --unshallow`"
    return None


def extract(release, checkout, folder):
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder.with_name(f"{folder.name}.tar")
    output_of("git", "archive", "--output", archive, release.commit, cwd=checkout)
    output_of("tar", "-xf", archive, "-C", folder)
