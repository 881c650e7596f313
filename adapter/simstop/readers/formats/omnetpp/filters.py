"""What a statistic's filters and attributes make of it, by the rule in docs/omnetpp-filters.md."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Flag, StrEnum, auto
from functools import cache, reduce

from simstop.vocabulary.sources import SOURCES

TABLE = SOURCES / "clients" / "omnetpp" / "filters.tsv"

_TOKEN = re.compile(
    r"(?P<number>\.?\d[\d.]*(?:[eE][-+]?\d+)?\w*)|(?P<name>[\w$][\w.\[\]]*)\s*(?P<call>\()?|\S"
)
_SUM_OF_STEPS = re.compile(r"(warmup\()?sum\(\w+\)\)?")


class Class(StrEnum):
    VALUES = auto()
    LEVEL = auto()
    SPAN = auto()
    RUNNING = auto()


@dataclass(frozen=True)
class Verdict:
    found: Class
    guessed: bool
    """Only the way that it is drawn says that it is a level."""
    unknown: tuple[str, ...]
    """Filters that the table lacks."""


class _Terms(Flag):
    """What a sum has among its terms."""

    PLAIN = 0
    ADDED_TOTAL = auto()
    SUBTRACTED_TOTAL = auto()
    LEVEL = auto()
    SPAN = auto()
    RUNNING = auto()


_TOTALS = _Terms.ADDED_TOTAL | _Terms.SUBTRACTED_TOTAL
_GIVES = {
    "values": _Terms.PLAIN,
    "level": _Terms.LEVEL,
    "span": _Terms.SPAN,
    "total": _Terms.ADDED_TOTAL,
    "running": _Terms.RUNNING,
}
_CLASSES = {_Terms.LEVEL: Class.LEVEL, _Terms.SPAN: Class.SPAN, _Terms.RUNNING: Class.RUNNING}


@cache
def filter_classes() -> dict[str, str]:
    return {row[0]: row[1] for row in _rows()}


@cache
def filter_units() -> dict[str, str]:
    """Of the filters that give a quantity of their own."""
    return {row[0]: unit for row in _rows() for unit in row[4:] if unit != "1"}


def _rows() -> list[list[str]]:
    lines = TABLE.read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


def classify(mode: str, attributes: Mapping[str, str]) -> Verdict:
    """`mode` is what stands inside `vector(...)`, if anything does."""
    source, unknown = attributes.get("source", ""), list[str]()
    declared, guessed = _declared(attributes)
    if declared is Class.LEVEL and _SUM_OF_STEPS.fullmatch(source):
        source = ""
    terms = _read(source, None, unknown)
    if mode:
        terms = _read(mode, terms, unknown)
    found = _CLASSES.get(_settled(terms))
    return Verdict(found or declared, guessed and not found, tuple(dict.fromkeys(unknown)))


def totals_miss_the_warmup(mode: str, attributes: Mapping[str, str]) -> bool:
    """Whether a count or a sum stands behind a warm-up filter, if the run has such a period."""
    filtered = attributes.get("autoWarmupFilter") != "false"
    for expression, is_mode in ((attributes.get("source", ""), False), (mode, True)):
        within_totals, has_warmup = [False], False
        for token in _TOKEN.finditer(expression):
            name = token["name"] if token["call"] or is_mode else ""
            is_total = filter_classes().get(name) == "total"
            if (is_total and filtered) or (name == "warmup" and within_totals[-1]):
                return True
            has_warmup |= name == "warmup"
            if token["call"] or token[0] == "(":
                within_totals.append(is_total or within_totals[-1])
            elif token[0] == ")" and len(within_totals) > 1:
                within_totals.pop()
        filtered |= has_warmup
    return False


def _declared(attributes: Mapping[str, str]) -> tuple[Class, bool]:
    weighted, drawn = attributes.get("timeWeighted"), attributes.get("interpolationmode")
    if weighted in ("0", "false"):
        return Class.VALUES, False
    if drawn == "backward-sample-hold":
        return Class.SPAN, False
    if weighted is not None or "timeavg" in re.split(r"[\s,?]+", attributes.get("record", "")):
        return Class.LEVEL, False
    return (Class.LEVEL, True) if drawn == "sample-hold" else (Class.VALUES, False)


def _read(expression: str, source: _Terms | None, unknown: list[str]) -> _Terms:
    """A bare name is a signal; or, in a mode, a filter that is applied to the source."""

    def applied(name: str, terms: _Terms) -> _Terms:
        if name and name[0] != "$" and name not in filter_classes():
            unknown.append(name)
        gives = filter_classes().get(name, "same")
        if _Terms.RUNNING in terms or (gives == "changes" and _Terms.SPAN in terms):
            return _Terms.RUNNING
        return _GIVES.get(gives, terms)

    brackets: list[tuple[str, list[_Terms | str]]] = [("", [])]
    for token in _TOKEN.finditer(expression + ")" * expression.count("(")):
        items = brackets[-1][1]
        if token["call"] or token[0] == "(":
            brackets.append((token["name"] or "", []))
        elif token[0] == ")":
            if len(brackets) > 1:
                name = brackets.pop()[0]
                inner = _combined(items) if items else source or _Terms.PLAIN
                brackets[-1][1].append(applied(name, inner))
        elif token["name"] and source is not None:
            items.append(applied(token["name"], source))
        else:
            items.append(_Terms.PLAIN if token["name"] or token["number"] else token[0])
    return _combined(brackets[0][1])


def _combined(items: list[_Terms | str]) -> _Terms:
    """Of operands and operators. Products bind first, then sums, then all the rest."""
    sums, total, product, negative = [], _Terms.PLAIN, _Terms.PLAIN, False
    after_operand = False
    for item in [*items, ","]:
        if isinstance(item, _Terms):
            product = _joined(product, item)
        elif item not in "*/%^":
            if after_operand:
                total = _added(total, _negated(product) if negative else product)
                product, negative = _Terms.PLAIN, False
            negative ^= item == "-"
            if item not in "+-":
                sums.append(total)
                total = _Terms.PLAIN
        after_operand = isinstance(item, _Terms)
    return reduce(_joined, sums)


def _added(one: _Terms, other: _Terms) -> _Terms:
    return _Terms.RUNNING if one and other and _Terms.SPAN in one | other else one | other


def _joined(one: _Terms, other: _Terms) -> _Terms:
    return _added(_settled(one), _settled(other)) if one and other else one | other


def _negated(terms: _Terms) -> _Terms:
    return terms if terms & _TOTALS in (_Terms.PLAIN, _TOTALS) else terms ^ _TOTALS


def _settled(terms: _Terms) -> _Terms:
    if _Terms.RUNNING in terms or terms & _TOTALS not in (_Terms.PLAIN, _TOTALS):
        return _Terms.RUNNING
    return _Terms.LEVEL if terms & _TOTALS else terms
