"""What can go wrong with a store."""

from simstop_estimators.errors import SimstopError


class StoreError(SimstopError):
    """The store cannot be opened, read or written. It is left as it was."""


class DamageError(SimstopError):
    """What is stored makes no sense. The text says only what was found."""


class SetAsideError(SimstopError):
    """One experiment cannot be read, and is not served."""
