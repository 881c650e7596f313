"""What today's tree has lost or changed. Whatever it has added is welcome."""

import re

ADVICE_FOLLOWS = ["gave identical values, which are counted once. "]
"""Messages whose end has been reworded on purpose. Up to these words they must be the same."""
OF_AN_INTERVAL = ("interval", "low", "high", "needed", "fraction", "warnings")
"""The keys that follow from it. The intervals of `auto` have been revised on purpose."""
IN_PICTURES = ("distribution.interval", "traces.mean.interval")
"""These are `auto`'s intervals, whatever the method."""


def changes(released, today, path="", ignored=("version",)):
    """A line for each value of a JSON document that is gone or different."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = []
        place = re.sub(r"\[\d+]", "", path)
        endings = tuple(f".{each}" for each in ignored)
        for key in (key for key in released if not f"{place}.{key}".endswith(endings)):
            if key in today:
                found += changes(released[key], today[key], f"{path}.{key}", ignored)
            else:
                found.append(f"{path}.{key} is gone")
        return found
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        return [
            change
            for index, pair in enumerate(zip(released, today, strict=True))
            for change in changes(*pair, f"{path}[{index}]", ignored)
        ]
    if type(released) is type(today) and released == today:
        return []
    if isinstance(released, str) and isinstance(today, str):
        for words in ADVICE_FOLLOWS:
            if words in released and released.partition(words)[:2] == today.partition(words)[:2]:
                return []
    return [f"{path} was {released!r:.300} and is {today!r:.300}"]


def shape(document, path=""):
    """Each place in a JSON document with the type that it holds; a list's items share one place."""
    if isinstance(document, dict):
        inner = [shape(value, f"{path}.{key}") for key, value in document.items()]
    elif isinstance(document, list):
        inner = [shape(item, f"{path}[]") for item in document]
    else:
        inner = []
    return {f"{path}: {type(document).__name__}"}.union(*inner)


def assert_kept(released, today):
    """Both are collections of facts. With none from the release, nothing would be checked."""
    assert released
    lost = sorted(set(released) - set(today))
    assert not lost, "\n".join(["Today's tree has lost:", *lost])


def assert_unchanged(released, today, **options):
    assert released
    found = changes(released, today, **options)
    assert not found, "\n".join(found)


def assert_compatible(released, today):
    """Both say what they offer, and which arguments each of their commands or calls demands."""
    assert_kept(released["offers"], today["offers"])
    newly_demanded = [
        f"{call} demands {argument}"
        for call, demanded in released["demands"].items()
        for argument in today["demands"][call]
        if argument not in demanded
    ]
    assert not newly_demanded, "\n".join(newly_demanded)
