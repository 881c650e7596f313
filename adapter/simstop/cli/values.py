"""Reads the values of flags."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress

from simstop.connection.address import Address
from simstop_estimators.errors import InputError

_LARGEST_COUNT = 1_000_000
_SIZE = re.compile(r"(\d+(?:\.\d+)?) ?([MGT])(i?)B?", re.I | re.A)


def count(text: str) -> int:
    if text.strip().isdecimal() and 0 < int(text) <= _LARGEST_COUNT:
        return int(text)
    raise ArgumentTypeError(f"expected a whole number from 1 to {_LARGEST_COUNT}; got {text!r}")


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"expected a list such as 0.5,0.99; got {text!r}") from None


def seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"expected a number of seconds greater than 0; got {text!r}")


def size(text: str) -> int:
    if (match := _SIZE.fullmatch(text.strip())) and float(match[1]):
        power = {"M": 2, "G": 3, "T": 4}[match[2].upper()]
        return math.ceil(float(match[1]) * math.pow(1024 if match[3] else 1000, power))
    raise ArgumentTypeError(f"expected a size such as 500M or 16G; got {text!r}")


def port(text: str) -> Address:
    """On loopback, unless a host comes before it."""
    with suppress(InputError):
        address = Address.parse(f"127.0.0.1:{text}" if text.isdecimal() else text)
        if not address.path and not address.tls:
            return address
    raise ArgumentTypeError(f"expected PORT or HOST:PORT; got {text!r}")


def one_of(*choices: str) -> Callable[[str], str]:
    """Unlike argparse's `choices`, this also checks a default from the environment."""

    def choose(text: str) -> str:
        if text.lower() in choices:
            return text.lower()
        raise ArgumentTypeError(f"expected {' or '.join(choices)}; got {text!r}")

    return choose
