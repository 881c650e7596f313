"""Verdicts, progress and reports."""

from typing import Any

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary.figures import Figures, Round
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import (
    MetricReport,
    Progress,
    ReplicationReport,
    ReplicationStatus,
    Report,
    Status,
    Verdict,
)
from simstop.vocabulary.series import Timing
from simstop.wire.enums import decode_enum, encode_enum
from simstop.wire.plans import decode_plan, encode_plan
from simstop_estimators.analysis import (
    Decision,
    Estimate,
    Extrapolation,
    MetricStatus,
    Statistic,
    Trace,
)


def encode_verdict(verdict: Verdict) -> pb.Verdict:
    return pb.Verdict(
        stop=verdict.stop,
        status=encode_enum(verdict.status),
        reason=verdict.reason,
        bad_input=verdict.bad_input,
    )


def decode_verdict(message: pb.Verdict) -> Verdict:
    return Verdict(decode_enum(Status, message.status), message.reason, message.bad_input)


def encode_progress(progress: Progress) -> pb.Progress:
    return pb.Progress(received=min(progress.received, 2**64 - 1), fraction=progress.fraction or 0)


def decode_progress(message: pb.Progress) -> Progress:
    return Progress(message.received, message.fraction or None)


def encode_report(report: Report) -> pb.Report:
    return pb.Report(
        verdict=encode_verdict(report.verdict),
        metrics=[_encode_metric(metric, report.plan) for metric in report.metrics],
        replications=[
            pb.ReplicationReport(
                replication=replication.replication,
                seed=replication.seed or 0,
                status=encode_enum(replication.status),
                error=replication.error or "",
                after_the_stop=replication.after_the_stop,
            )
            for replication in report.replications
        ],
        warnings=report.warnings,
        plan=encode_plan(report.plan, with_defaults=True),
        version=report.version,
    )


def decode_report(message: pb.Report) -> Report:
    return Report(
        verdict=decode_verdict(message.verdict),
        metrics=tuple(_decode_metric(metric) for metric in message.metrics),
        replications=tuple(
            ReplicationReport(
                replication.replication,
                replication.seed or None,
                decode_enum(ReplicationStatus, replication.status),
                replication.error or None,
                after_the_stop=replication.after_the_stop,
            )
            for replication in message.replications
        ),
        warnings=tuple(message.warnings),
        plan=decode_plan(message.plan),
        version=message.version,
    )


def _encode_metric(metric: MetricReport, plan: Plan) -> pb.MetricReport:
    return pb.MetricReport(
        name=metric.name,
        status=encode_enum(metric.status),
        observations=metric.observations,
        discarded=metric.discarded,
        estimates=[_encode_estimate(estimate) for estimate in metric.estimates],
        warnings=metric.warnings,
        time_weighted=metric.time_weighted,
        pointwise=metric.pointwise,
        weighted=metric.weighted,
        needed=metric.needed or 0,
        figures=_encode_figures(metric.figures) if metric.figures else None,
        extrapolation=_encode_extrapolation(metric.extrapolation) if metric.extrapolation else None,
        unit=metric.unit or "",
        timing=encode_enum(metric.timing),
        run_result=encode_enum(plan.run_result_for(metric.name)),
    )


def _decode_metric(message: pb.MetricReport) -> MetricReport:
    return MetricReport(
        name=message.name,
        status=decode_enum(MetricStatus, message.status),
        observations=message.observations,
        discarded=message.discarded,
        estimates=tuple(_decode_estimate(estimate) for estimate in message.estimates),
        warnings=tuple(message.warnings),
        time_weighted=message.time_weighted,
        pointwise=message.pointwise,
        weighted=message.weighted,
        needed=message.needed or None,
        figures=_decode_figures(message.figures) if message.HasField("figures") else None,
        extrapolation=_decode_extrapolation(message.extrapolation)
        if message.HasField("extrapolation")
        else None,
        unit=message.unit or None,
        timing=decode_enum(Timing, message.timing) if message.timing else None,
    )


def _encode_figures(figures: Figures) -> pb.Figures:
    return pb.Figures(
        history=[
            pb.Round(
                observations=each.observations, estimates=map(_encode_estimate, each.estimates)
            )
            for each in figures.history
        ],
        traces=[_encode_trace(trace) for trace in figures.traces],
        distribution=map(_encode_estimate, figures.distribution),
    )


def _encode_trace(trace: Trace) -> pb.Trace:
    mean: Any = trace.mean and _encode_estimate(trace.mean)
    return pb.Trace(**{**vars(trace), "mean": mean})


def _decode_figures(message: pb.Figures) -> Figures:
    return Figures(
        tuple(
            Round(each.observations, tuple(map(_decode_estimate, each.estimates)))
            for each in message.history
        ),
        tuple(
            Trace(
                trace.replication,
                trace.repetition,
                trace.count,
                trace.batch_size,
                tuple(trace.means),
                trace.cut,
                _decode_estimate(trace.mean) if trace.HasField("mean") else None,
            )
            for trace in message.traces
        ),
        tuple(map(_decode_estimate, message.distribution)),
    )


def _encode_extrapolation(found: Extrapolation) -> pb.Extrapolation:
    estimates: Any = map(_encode_estimate, found.estimates)
    return pb.Extrapolation(**{**vars(found), "estimates": estimates})


def _decode_extrapolation(message: pb.Extrapolation) -> Extrapolation:
    fitted = message.fit > 0  # a simulated p-value is never 0
    return Extrapolation(
        message.observed_maximum,
        message.peaks,
        message.shape if fitted else None,
        message.fit if fitted else None,
        tuple(map(_decode_estimate, message.estimates)),
        message.withheld or None,
    )


def _encode_estimate(estimate: Estimate) -> pb.Estimate:
    low, high = estimate.low, estimate.high
    return pb.Estimate(
        statistic=encode_enum(estimate.statistic),
        parameter=estimate.parameter or 0,
        value=estimate.estimate,
        interval=None if low is None or high is None else pb.Interval(low=low, high=high),
        decision=encode_enum(estimate.decision),
    )


def _decode_estimate(message: pb.Estimate) -> Estimate:
    statistic = decode_enum(Statistic, message.statistic)
    parameter = None if statistic is Statistic.MEAN else message.parameter
    decision = decode_enum(Decision, message.decision) if message.decision else None
    if not message.HasField("interval"):
        return Estimate(statistic, parameter, message.value, decision=decision)
    interval = message.interval
    return Estimate(statistic, parameter, message.value, interval.low, interval.high, decision)
