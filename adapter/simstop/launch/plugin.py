"""Loads the OMNeT++ plugin into a command, on the machine where that runs."""

import shlex
from dataclasses import replace
from pathlib import Path

from simstop.launch.engine import Launch
from simstop.plugins.omnetpp.command import addition_for
from simstop.plugins.product import Say
from simstop_estimators.errors import SimstopError


def with_plugin(launch: Launch, folder: Path, say: Say, quiet: bool = False) -> Launch:
    """Even when quiet, it says that it waits for a build."""
    if launch.values_on_stdout or not launch.may_add_plugin:
        return launch
    try:
        addition = addition_for(launch.command, folder, say)
    except SimstopError as error:
        error.add_note("That was for the OMNeT++ plugin. --no-plugin runs the command as it is.")
        raise
    if addition.words and not quiet:
        say(f"this is OMNeT++, so its command gains {shlex.join(addition.words)}")
    command = addition.applied_to(launch.command)
    return replace(launch, command=command, variables=addition.variables)
