"""Lists what the command line offers, and what it demands, as one sentence for each fact."""

import argparse
import contextlib
import json
import os
from unittest import mock

from simstop.cli.parser import build_parser

SAMPLES = [
    *("0", "1", "-1", "1000000", "0.5", "1e-3", "1e9", "1,2", "0.5,0.99", "any text"),
    *("500M", "16G", "1.5 GiB", "1T", "127.0.0.1:8080", "[::1]:8080", "point", "comma"),
    *("text", "json", "JSON", "debug", "info", "warning", "error", "true", "yes"),
    *("out.html", "out.pdf", "out.csv", "out.tex", "out.json"),
]
REFUSALS = ValueError, argparse.ArgumentTypeError


def actions(parser, command="simstop"):
    """Each with its command, and one name by which a user knows it."""
    position = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from actions(subparser, f"{command} {name}")
        else:
            position += not action.option_strings
            for name in action.option_strings or [f"argument {position}"]:
                yield command, name, action


def parsed(action, text):
    value = action.type(text) if action.type else text
    if action.choices is not None and value not in action.choices:
        raise ValueError(text)
    return value


def default(action):
    value = action.default
    return parsed(action, value) if isinstance(value, str) else value


def plain(value):
    """None for an object of simstop's own, whose form is no promise."""
    with contextlib.suppress(TypeError):
        return json.dumps(value)


def facts(action):
    yield f"takes {1 if action.nargs is None else action.nargs} values"
    yield f"defaults to {plain(default(action))}"
    if isinstance(action, argparse._AppendAction):
        yield "is repeatable"
    if action.nargs == 0:
        yield f"sets {action.const}"
        return
    for text in [*SAMPLES, *map(str, action.choices or ())]:
        with contextlib.suppress(*REFUSALS):
            yield f"reads {text!r} as {plain(parsed(action, text))}"


def defaults_of_serve():
    parser = build_parser()
    return {name: each.default for command, name, each in actions(parser) if "serve" in command}


def variables_of_serve():
    usual = defaults_of_serve()
    names = {flag: f"SIMSTOP_{flag.lstrip('-').upper().replace('-', '_')}" for flag in usual}
    for flag, name in names.items():
        for text in "1", "true", "yes":
            with mock.patch.dict(os.environ, {name: text}):
                if (value := defaults_of_serve()[flag]) != usual[flag]:
                    yield f"{name}={text} sets {flag} to {value}"


offers, demands = list(variables_of_serve()), {}
for command, name, action in actions(build_parser()):
    offers += [f"{command} {name} {fact}" for fact in facts(action)]
    demands.setdefault(command, []).extend([name] * action.required)
print(json.dumps({"offers": offers, "demands": demands}))
