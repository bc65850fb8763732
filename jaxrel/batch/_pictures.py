"""The picture of the model in a file, for `jaxrel draw` and for the report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxrel.batch._run import error_record, prepare
from jaxrel.output._record import Record


def picture_of_file(
    file: str, overrides: Mapping[str, Any], record: Record | None = None
) -> str | Record:
    """The SVG text, or the record of what is wrong. A `record` of the file saves some work."""
    from jaxrel.output._pictures import picture_of

    if isinstance(prepared := prepare(file, overrides), Record):
        return prepared
    if record and record.digest != prepared.provenance["digest"]:
        return ""  # the file has changed since, and a picture would not be that of the results
    try:
        return picture_of(prepared.model, record.results if record else None).svg
    except Exception as error:
        return error_record(file, error, {})


def picture_of_record(record: Record, overrides: Mapping[str, Any]) -> str:
    """Nothing for a model that has no picture, or that came through a pipe."""
    if record.kind != "system" or not all(Path(file).is_file() for file in record.inputs):
        return ""
    found = picture_of_file(record.file, overrides, record)
    return found if isinstance(found, str) else ""
