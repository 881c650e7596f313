"""A command loads only the libraries that its flags call for."""

import subprocess

import pytest

from support.commands import python

LIVE_VIEW_LIBRARIES = ["http.server", "jinja2", "prometheus_client"]


@pytest.mark.parametrize(("flags", "loaded"), [([], []), (["--http", "0"], LIVE_VIEW_LIBRARIES)])
def test_run_loads_the_live_view_only_to_show_it(flags, loaded):
    arguments = ["run", "-q", "-n", "1", "--stdout", *flags, "--", "seq", "100"]
    program = f"""
        import sys
        from simstop.cli.main import main

        main({arguments!r})
        print([name for name in {LIVE_VIEW_LIBRARIES!r} if name in sys.modules])
    """
    finished = subprocess.run(python(program), capture_output=True, text=True, timeout=120)
    assert "100 observations" in finished.stdout, finished.stderr
    assert finished.stdout.splitlines()[-1] == str(loaded)
