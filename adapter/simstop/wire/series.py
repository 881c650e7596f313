"""Observations and local estimates."""

import numpy as np
from google.protobuf.wrappers_pb2 import BytesValue

from simstop.v1 import simstop_pb2 as pb
from simstop.vocabulary import limits
from simstop.vocabulary.series import Series, Timing
from simstop.wire.plans import decode_goal, encode_goal
from simstop_estimators.arrays import Floats
from simstop_estimators.errors import InputError
from simstop_estimators.local_estimate import LocalEstimate

_LENGTH_DELIMITED = 2
_VALUE_FIELDS = {
    Timing.LEVEL: pb.Series.VALUES_FIELD_NUMBER,
    Timing.SPAN: pb.Series.SPAN_VALUES_FIELD_NUMBER,
    Timing.AMOUNT: pb.Series.AMOUNTS_FIELD_NUMBER,
}


def encode_series(series: Series) -> pb.Series:
    message = pb.Series(metric=series.metric, unit=series.unit, wildcard=series.wildcard)
    _fill_doubles(message, _VALUE_FIELDS[series.timing], series.values)
    if series.times is not None:
        _fill_doubles(message, pb.Series.TIMES_FIELD_NUMBER, series.times)
    if series.weights is not None:
        _fill_doubles(message, pb.Series.WEIGHTS_FIELD_NUMBER, series.weights)
    if series.goal is not None:
        message.goal.CopyFrom(encode_goal(series.goal.given))
    return message


def _fill_doubles(message: pb.Series, field: int, numbers: Floats) -> None:
    # `extend` boxes every number. Packed doubles are encoded just as a bytes field is.
    carrier = BytesValue(value=numbers.astype("<f8", copy=False).tobytes()).SerializeToString()
    if carrier:
        message.MergeFromString(bytes([field << 3 | _LENGTH_DELIMITED]) + carrier[1:])


def decode_parcel(message: pb.Batch) -> list[Series]:
    limits.check_metrics(len(message.series))
    return [decode_series(series) for series in message.series]


def decode_end_time(message: pb.Batch | pb.Goodbye) -> float | None:
    return message.end_time if message.HasField("end_time") else None


def decode_series(message: pb.Series) -> Series:
    times, weights = (
        np.asarray(each, np.float64) if each else None for each in (message.times, message.weights)
    )
    try:
        goal = decode_goal(message.goal) if message.HasField("goal") else None
    except InputError as error:
        raise type(error)(f"the goal of metric {message.metric!r}: {error}") from None
    timing, values = _values_of(message)
    return Series(
        message.metric, values, times, weights, goal, timing, message.unit, message.wildcard
    )


def _values_of(message: pb.Series) -> tuple[Timing, Floats]:
    values, spans, amounts = message.values, message.span_values, message.amounts
    if not (spans or amounts):
        return Timing.LEVEL, np.asarray(values, np.float64)
    if values or (spans and amounts) or not message.times:
        raise InputError(
            f"metric {message.metric!r}: span_values or amounts come with times, and with no "
            "other values"
        )
    return Timing.SPAN if spans else Timing.AMOUNT, np.asarray(spans or amounts, np.float64)


def decode_local_estimate(message: pb.LocalEstimate) -> LocalEstimate:
    return LocalEstimate.checked(
        message.metric,
        message.count,
        message.mean,
        message.variance_of_mean,
        message.degrees_of_freedom,
    )
