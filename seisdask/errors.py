"""The errors that seisdask raises on purpose. Each message names the cause and the remedy."""


class InputError(ValueError):
    """A file, array or parameter cannot be used as given."""


class UnfinishedStoreError(InputError):
    """The run that writes this store has not finished."""


class DamagedStoreError(RuntimeError):
    """Stored bytes are missing, fail their checksum, or were replaced while being read."""
