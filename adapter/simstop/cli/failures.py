"""Words the replications' failures, so that each cause is read once."""

import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

from simstop.vocabulary.report import ReplicationReport, Report
from simstop.vocabulary.wording import listed

_NUMBER = re.compile(r"(?<!status )(?<!\d)(0x[\da-f]+|\d[\d.]*(e[+-]?\d+)?)")


def gist(line: str) -> str:
    """Without the times, seeds and process ids in which replications differ."""
    return _NUMBER.sub("#", line.strip())


@dataclass
class _Failure:
    numbers: list[int]
    lines: list[str]
    varies: bool = False


class Failures:
    """Remembers what it has told."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def news(self, lines: Iterable[str]) -> list[str]:
        fresh = [line for line in lines if gist(line) not in self._told]
        self._told.update(map(gist, fresh))
        return fresh

    def accounts(self, replications: Iterable[ReplicationReport]) -> list[str]:
        """One for each failure that has something new to say, naming all that it befell."""
        failures: list[_Failure] = []
        by_gist: dict[str, tuple[str, _Failure]] = {}
        for replication in replications:
            if not (error := replication.error):
                continue
            if known := by_gist.get(gist(error)):
                known[1].numbers.append(replication.replication)
                known[1].varies |= error != known[0]
                continue
            first, *quoted = error.split("\n")
            is_new, fresh = self.news([first]), self.news(quoted)
            lines = [first, *(["[in part as above]"] if fresh != quoted else []), *fresh]
            failure = _Failure([replication.replication], lines)
            by_gist[gist(error)] = error, failure
            if is_new or fresh or failures:
                failures.append(failure)
        return [
            f"{_named(each.numbers)} failed"
            + (f" alike (this is from {each.numbers[0]}): " if each.varies else ": ")
            + "\n".join(each.lines)
            for each in failures
        ]


def untold(report: Report) -> Report:
    return _retold(report, [])


def told_once(report: Report) -> Report:
    return _retold(report, Failures().accounts(report.replications))


def told_elsewhere(report: Report) -> Report:
    numbers = [each.replication for each in report.replications if each.error]
    return _retold(report, [f"{_named(numbers)} failed; the cause is on standard error."])


def _retold(report: Report, accounts: list[str]) -> Report:
    """With these in the place of the warnings that quote a replication's error."""
    errors = {replication.error for replication in report.replications}
    warnings: list[str] = []
    for warning in report.warnings:
        if warning.partition(": ")[2] in errors:
            warnings, accounts = warnings + accounts, []
        else:
            warnings.append(warning)
    return replace(report, warnings=tuple(warnings))


def is_read_with_errors(as_json: bool) -> bool:
    """Whether one who reads standard error has the report's text before them too."""
    try:
        shared = os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return shared and not as_json


def _named(numbers: list[int]) -> str:
    return f"Replication{'s' * (len(numbers) > 1)} {listed(numbers)}"
