"""`auto` for rates and spans, where a full link gives far more precision than anyone asks for."""

from dataclasses import replace

from simstop_estimators.analysis import Statistic
from simstop_estimators.auto.method import Auto
from simstop_estimators.auto.settling import Settled
from simstop_estimators.pooling.evidence import Evidence
from simstop_estimators.pooling.margins import Allowances
from simstop_estimators.pooling.statistics import Finding

_TIMES_WIDER = 10


class Rate(Auto):
    """Such a rate varies only by rare gaps, so its error stays skewed for very long.

    A provisional interval may be too narrow, but not by this much. So one that meets the goal even
    when widened so is reported at that width, and counts as sound.
    """

    _is_a_rate = True

    def _findings(
        self, settled: Settled, allowances: Allowances, error_rate: float
    ) -> list[Finding]:
        findings = super()._findings(settled, allowances, error_rate)
        return [self._made_safe(each) for each in findings]

    def _made_safe(self, finding: Finding) -> Finding:
        found = finding.estimate
        if finding.evidence is not Evidence.THIN or found.statistic is not Statistic.MEAN:
            return finding
        if found.half_width is None:
            return finding
        margin = _TIMES_WIDER * found.half_width
        wider = replace(found, low=found.estimate - margin, high=found.estimate + margin)
        return Finding(wider, Evidence.SOUND) if self._goal.shortfalls([wider])[0] <= 1 else finding
