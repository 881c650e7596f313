"""Runs `python -m simstop` with each of many argument lists, and pays for the imports once."""

import contextlib
import io
import json
import runpy
import sys


def outcome(arguments):
    sys.argv = ["simstop", *map(str, arguments)]
    output, errors, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            runpy.run_module("simstop", run_name="__main__")
        except SystemExit as leaving:
            status = int(leaving.code or 0)
    text = output.getvalue()
    printed = json.loads(text) if text and "--json" in arguments else text
    return {"status": status, "printed": printed, "errors": errors.getvalue()}


if __name__ == "__main__":  # `coverage` imports this file again in its workers
    commands = json.load(sys.stdin)
    print(json.dumps({name: outcome(arguments) for name, arguments in commands.items()}))
