"""Arrays and data frames. Data with columns, units or dates goes to the file reader."""

import csv
import datetime
import io
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from redq._errors import warn

Array: TypeAlias = NDArray[np.float64]
Columns: TypeAlias = list[tuple[str, NDArray[Any]]]

_FLOAT = np.dtype(np.float64)

# Sorted values are arrival times if their interquartile range exceeds this fraction of their range,
# and otherwise sorted gaps. The file reader uses the same rule.
_EVEN_SPREAD = 0.4

# The year 2000 in Unix seconds.
_FIRST_EPOCH = 9.4e8

# The columns of a profile that has no headings.
_PROFILE_COLUMNS = ("time", "traffic", "speed")


class InMemory(NamedTuple):
    """The contents of a file, held in memory."""

    # `file:NAME`, `trace:NAME`, or the name of a profile.
    name: str
    text: str


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def floats(name: str, values: object) -> Array:
    """An array of any shape. Strings, dates and the like are rejected, not converted."""
    array = np.asarray(values)
    if array.dtype == _FLOAT:
        return array
    is_real = array.dtype.kind == "O" and all(is_number(value) for value in array.flat)
    if array.dtype.kind not in "iuf" and not is_real:
        found = type(values).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"{name} must be real numbers, not {found}")
    return array.astype(np.float64)


def measured(name: str, values: object) -> Array | InMemory:
    """Copies the samples, so that the caller may modify them afterwards."""
    columns = _columns(name, values)
    is_arrivals = name == "arrivals"
    if len(columns) > 1:
        return InMemory(f"{'trace' if is_arrivals else 'file'}:<data frame>", _csv(columns))
    column = columns[0][1]
    if is_arrivals and _are_times(column):
        return InMemory("trace:<times>", _csv([("time", column)]))
    if _holds(column, "m", datetime.timedelta):
        return InMemory("file:<durations>", _csv([("duration", column)]))
    samples = _numbers(name, column)
    is_lost = np.isnan(samples)
    if is_lost.all():
        raise ValueError(f"{name} has no samples")
    if is_lost.any():
        warn(f"{name}: lost requests, skipped for having no latency: {is_lost.sum()}")
    return samples[~is_lost]


def as_file(name: str, values: object) -> str:
    """The text of a latency file with these values."""
    columns = _columns(name, values)
    if len(columns) > 1:
        return _csv(columns)
    column = columns[0][1]
    is_timed = _holds(column, "m", datetime.timedelta)
    return _csv([("latency", column if is_timed else _numbers(name, column))])


def as_profile(values: Any) -> InMemory:
    """The text of a profile with these named columns, or with these rows."""
    headings = list(values) if isinstance(values, Mapping) else _headings(values)
    if headings and all(isinstance(heading, str) for heading in headings):
        columns = [(heading, _flat("profile", values[heading])) for heading in headings]
        if len({len(column) for _, column in columns}) > 1:
            raise ValueError("the columns of profile differ in length")
        return InMemory("<data frame>", _csv(columns))
    rows = np.array(list(values.items()) if isinstance(values, Mapping) else values, dtype=object)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        allowed = "a path, a data frame, or rows of (time, traffic) or (time, traffic, speed)"
        raise TypeError(f"profile must be {allowed}")
    return InMemory("<array>", _csv(list(zip(_PROFILE_COLUMNS, rows.T, strict=False))))


def _headings(values: object) -> list[Any]:
    fields = getattr(getattr(values, "dtype", None), "names", None)
    return list(fields or getattr(values, "column_names", getattr(values, "columns", [])))


def _columns(name: str, values: Any) -> Columns:
    """The columns of a data frame or of a structured array, or else all values in one."""
    headings = _headings(values)
    if len(headings) < 2:
        return [("", _flat(name, values[headings[0]] if headings else values))]
    if not all(isinstance(title, str) for title in headings) or len(set(headings)) < len(headings):
        raise ValueError(f"{name} has unnamed or duplicate columns; pass one column")
    return [(heading, _flat(name, values[heading])) for heading in headings]


def _flat(name: str, values: object) -> NDArray[Any]:
    is_masked = isinstance(values, np.ma.MaskedArray)
    if isinstance(values, Iterable) and not hasattr(values, "__array__"):
        values = list(values)
    array = np.asanyarray(values) if is_masked else np.asarray(values)
    if array.size == 0:
        raise ValueError(f"{name} has no samples")
    if sum(length > 1 for length in array.shape) > 1:
        count = array.size // len(array)
        warn(f"{name} has {count} columns, which were pooled; to read one, pass {name}[:, 0]")
    return np.ma.compressed(array) if is_masked else array.flatten()


def _is_missing(value: object) -> bool:
    # pandas is not imported, so its missing-value types are recognised by name.
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _holds(column: NDArray[Any], kind: str, python_type: type) -> bool:
    """Whether the column is of this `kind` in NumPy, or holds objects of this type."""
    if column.dtype.kind != "O":
        return column.dtype.kind == kind
    given = [value for value in column if not _is_missing(value)]
    return bool(given) and all(isinstance(value, python_type) for value in given)


def _numbers(name: str, column: NDArray[Any]) -> Array:
    if column.dtype.kind == "O":
        column = np.where([_is_missing(value) for value in column], np.nan, column)
    return floats(name, column)


def _are_times(column: NDArray[Any]) -> bool:
    """Whether these are arrival times rather than interarrival times."""
    if _holds(column, "M", datetime.datetime):
        return True
    if _holds(column, "m", datetime.timedelta):
        column = np.array([_milliseconds(value) for value in column])
    values = _numbers("arrivals", column)
    values = values[np.isfinite(values)]
    if values.size < 10:
        return False
    first, low, high, last = np.quantile(values, [0, 0.25, 0.75, 1])
    if first > _FIRST_EPOCH and 0 < last - first < 0.01 * first:
        return True
    fewer, more = sorted([np.sum(np.diff(values) > 0), np.sum(np.diff(values) < 0)])
    if not ((fewer == 0 and more >= 9) or (more >= 20 and more >= 3 * fewer)):
        return False
    is_even = bool(high - low > _EVEN_SPREAD * (last - first))
    if is_even:
        warn("arrivals are sorted, so they were read as a trace; shuffle interarrival times")
    else:
        warn("arrivals are sorted, but were read as interarrival times; pass a trace as datetimes")
    return is_even


def _milliseconds(duration: Any) -> float:
    if _is_missing(duration):
        return np.nan
    if isinstance(duration, np.timedelta64):
        return float(duration / np.timedelta64(1, "ms"))
    return float(duration / datetime.timedelta(milliseconds=1))


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind == "M":
        return [str(date) for date in np.datetime_as_string(column, unit="ns")]
    if _holds(column, "m", datetime.timedelta):
        return ["" if np.isnan(ms) else f"{ms!r}ms" for ms in map(_milliseconds, column)]
    # A line break would end the row.
    return ["" if _is_missing(cell) else " ".join(str(cell).split()) for cell in column.tolist()]


def _csv(columns: Columns) -> str:
    """Tabs make the delimiter unambiguous, and `nan` keeps a row that would be blank."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(heading for heading, _ in columns)
    cells = ([cell or "nan" for cell in _cells(column)] for _, column in columns)
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()
