"""A method's own options, which travel as text."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from simstop_estimators.errors import InputError


class Options:
    """Hands out each option checked, and notes what was used, defaults included."""

    def __init__(
        self, method: str, given: Mapping[str, str], drawn: bool = False, recorded: bool = False
    ) -> None:
        self.drawn = drawn
        """Pictures are wanted, so a method should keep the distribution if it can."""
        self.recorded = recorded
        """The data already exists, so no stop is chosen."""
        self.used: dict[str, str] = {}
        self._method = method
        self._given = {name.replace("-", "_"): text.strip() for name, text in given.items()}

    def choice(self, name: str, choices: Sequence[str]) -> str:
        """The first choice is the default."""
        text = self.used[name] = self._given.get(name, choices[0])
        if text not in choices:
            raise self._refusal(name, f"one of {', '.join(choices)}")
        return text

    def whole(self, name: str, default: int, least: int, most: int, besides: str = "") -> int:
        with suppress(ValueError):
            number = float(self._given.get(name, default))
            if number.is_integer() and least <= number <= most:
                self.used[name] = str(int(number))
                return int(number)
        raise self._refusal(name, f"{besides}a whole number from {least:,} to {most:,}")

    def whole_unless(self, name: str, word: str, least: int, most: int) -> int | None:
        """None for `word`, which is the default."""
        if self._given.get(name, word) != word:
            return self.whole(name, least, least, most, besides=f"{word} or ")
        self.used[name] = word
        return None

    def refuse_others(self) -> None:
        if unknown := sorted(self._given.keys() - self.used.keys()):
            known = ", ".join(self.used) or "none"
            raise InputError(
                f"the method {self._method} has no option {unknown[0]!r}; it has: {known}"
            )

    def _refusal(self, name: str, allowed: str) -> InputError:
        return InputError(
            f"the option {name} of the method {self._method} must be {allowed}; "
            f"got {self._given[name]!r}"
        )
