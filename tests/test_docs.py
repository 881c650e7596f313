"""The documentation's programs run, and its links lead somewhere."""

import re
import subprocess
from pathlib import Path

import pytest

from support.commands import python, simstop

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.name}-{index}")
        for page in PAGES
        for index, code in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_programs(code):
    if "simstop.connect" in code:
        result = simstop("run", "-n", 2, "--", *python(code))
    else:
        result = subprocess.run(python(code), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "Converged." in result.stdout


@pytest.mark.parametrize("content", blocks("toml"))
def test_configuration_files(content, tmp_path, server):
    (tmp_path / "goals.toml").write_text(content)
    result = simstop("create", "e", "--server", server.address, "--config", tmp_path / "goals.toml")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
