"""What can go wrong, and what is only worth knowing."""

import os
import sys
import warnings


class Error(Exception):
    """The base of all that Myria raises."""


class SpecError(Error, ValueError):
    """A keyword has a wrong value, or two do not go together."""


class KeywordError(SpecError, TypeError):
    """A tool has no such keyword."""


class DataError(Error, ValueError):
    """The data cannot give what was asked. If it lacks a column, `column` is the name that was looked for."""

    column: str | None = None


class ReadError(Error, OSError):
    """A file is damaged, is of no format that is known, or changed after it was opened."""


class MissingFileError(ReadError, FileNotFoundError):
    """There is no such file."""


class WriteError(Error, OSError):
    """A file cannot be written. An earlier file of that name is unchanged."""


class OutOfMemoryError(Error, MemoryError):
    """The picture, or the data that the job holds whole, would take more memory than is left."""


class DeviceError(Error):
    """The GPU that was asked for is not there."""


class InternalError(Error):
    """A fault in Myria itself."""


class Note(UserWarning):
    """Something was assumed. The message names the keyword that overrides it."""


class DataWarning(UserWarning):
    """Some values could not be read, and the result goes without them."""


def warn(text: str, category: type[Warning] = Note) -> None:
    """Warns at the caller's own line, however deep in the package this is."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and (
        os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(text, category, stacklevel=level)
