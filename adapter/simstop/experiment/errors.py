"""Requests that do not fit an experiment's state."""

from simstop_estimators.errors import SimstopError


class NotFoundError(SimstopError):
    pass


class TakenError(SimstopError):
    pass


class OutOfOrderError(SimstopError):
    pass
