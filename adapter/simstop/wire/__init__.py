"""Converts between the protocol's messages and the package's own types."""

from simstop.wire.plans import decode_plan, encode_plan
from simstop.wire.reports import (
    decode_progress,
    decode_report,
    decode_verdict,
    encode_progress,
    encode_report,
    encode_verdict,
)
from simstop.wire.series import decode_end_time, decode_local_estimate, decode_parcel, encode_series

__all__ = [
    "decode_end_time",
    "decode_local_estimate",
    "decode_parcel",
    "decode_plan",
    "decode_progress",
    "decode_report",
    "decode_verdict",
    "encode_plan",
    "encode_progress",
    "encode_report",
    "encode_series",
    "encode_verdict",
]
