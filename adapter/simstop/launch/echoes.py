"""Finds where a simulator's output only echoes an error that is already known."""

import re

_SHORTEST_ECHO = 12
"""Less may well agree by chance."""
_MARK = "[the error above]"


def abridged(line: str, error: str) -> str:
    """The line without what the error says; empty if that leaves nothing."""
    text = line.strip()
    core = text.removeprefix("simstop: ").rstrip(".")  # as the clients print it
    if text in map(str.strip, error.split("\n")) or (len(core) >= _SHORTEST_ECHO and core in error):
        return ""
    cause = error.partition("\n")[0].partition("; it ")[0]
    if exception := re.fullmatch(r"""\w+\((['"])(.*)\1\)""", cause):  # as Python sends one
        cause = exception[2]
    return line.replace(cause, _MARK) if len(cause) >= _SHORTEST_ECHO else line
