"""What stops a whole batch. The fault of a single model is only an error record."""

from collections.abc import Iterator
from contextlib import contextmanager

from jaxrel.errors import JaxrelError


class UsageError(JaxrelError):
    """The command cannot be carried out as it was given."""


class StoppedError(JaxrelError):
    """The batch lost its output or its cluster on the way."""


@contextmanager
def writing(file: object, fault: type[JaxrelError] = StoppedError) -> Iterator[None]:
    """Name the file that could not be written. A reader that has gone away is no such fault."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise fault(f"cannot be written: {error.strerror or error}", str(file)) from None
