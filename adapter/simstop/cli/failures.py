"""Words the replications' failures, so that each cause is read once."""

import os
import re
import stat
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
class Account:
    """Of replications that failed alike, in the words of the first."""

    numbers: list[int]
    mishap: str
    cause: str
    quoted: list[str]
    varies: bool = False

    @property
    def headline(self) -> str:
        source = f" (alike; this is from {self.numbers[0]})" if self.varies else ""
        return f"{_named(self.numbers)} {self.mishap}{source}: {self.cause}"

    def as_warning(self) -> str:
        return "\n".join([self.headline, *self.quoted])

    def as_output(self) -> list[str]:
        """For standard error, where all of a simulator's lines carry its number."""
        return [self.headline, *(f"[{self.numbers[0]}] {line}" for line in self.quoted)]


class Failures:
    """Remembers what it has told."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def news(self, lines: Iterable[str]) -> list[str]:
        fresh = [line for line in lines if gist(line) not in self._told]
        self._told.update(map(gist, fresh))
        return fresh

    def accounts(self, replications: Iterable[ReplicationReport]) -> list[Account]:
        """Later ones leave out the lines that earlier ones have quoted."""
        alike: dict[tuple[str, str], dict[int, str]] = {}
        for each in replications:
            if each.error:
                alike.setdefault((each.mishap, gist(each.error)), {})[each.replication] = each.error
        accounts = []
        for (mishap, _), errors in alike.items():
            cause, *quoted = next(iter(errors.values())).split("\n")
            if (fresh := self.news(quoted)) != quoted:
                fresh.insert(0, "[without the lines shown above]")
            varies = len(set(errors.values())) > 1
            accounts.append(Account(list(errors), mishap, cause, fresh, varies))
        return accounts


def untold(report: Report) -> Report:
    return _retold(report, [])


def told_once(report: Report) -> Report:
    accounts = Failures().accounts(report.replications)
    return _retold(report, [account.as_warning() for account in accounts])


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


def is_piped_past_a_terminal() -> bool:
    """As with `| tee`, where both streams end up on the one screen."""
    try:
        return sys.stderr.isatty() and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (OSError, ValueError):
        return False


def _named(numbers: list[int]) -> str:
    return f"Replication{'s' * (len(numbers) > 1)} {listed(numbers)}"
