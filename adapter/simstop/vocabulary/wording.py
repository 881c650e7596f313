"""Small pieces of messages."""

from collections.abc import Sequence

STORE_FAILURE = "the server cannot write"
"""By this beginning, clients tell a full disk from a server that is away."""
_MOST_LISTED = 20


def listed(items: Sequence[object], most: int = _MOST_LISTED) -> str:
    """`1, 2 and 3`. Texts are quoted, and a long list is cut short."""
    shown = [repr(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
