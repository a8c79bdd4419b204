"""From Python's values to the texts and laws that the library takes."""

import datetime
import difflib
import functools
import math
import numbers
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from redq import _native
from redq._errors import MissingFileError, call
from redq._parameters import Parameter, declared

Array: TypeAlias = NDArray[np.float64]

# A value as it is kept for asking again: a text, samples, or a distribution.
Kept: TypeAlias = Any

# What a law starts with if the rest is a path.
_FILE_PREFIXES = ("file:", "trace:")

# The methods that give P(X > t), in SciPy's frozen distributions and in its random variables.
_TAIL_METHODS = ("sf", "ccdf")


def kept_values(question: str, keywords: Mapping[str, object]) -> dict[str, list[Kept]]:
    """The values of each parameter, checked for their types. `None` leaves one out."""
    parameters, values = declared(question), {}
    for keyword, value in keywords.items():
        parameter = parameters.get(keyword)
        if parameter is None:
            near = difflib.get_close_matches(keyword, parameters, n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{question}() got an unexpected keyword argument {keyword!r}{hint}")
        if parameter.name in values:
            raise TypeError(f"{question}() got {parameter.keyword!r} twice")
        if type(value) in (int, float) and not parameter.is_repeatable:
            values[parameter.name] = [repr(value)]
        elif value is not None:
            values[parameter.name] = _values(parameter, value)
    return values


def all_texts(values: dict[str, list[Kept]]) -> bool:
    for own in values.values():
        for value in own:
            if type(value) is not str:
                return False
    return True


def native_value(value: Kept) -> str | _native.Law:
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray):
        return call(_native.Law.from_samples, value)
    # The library tries times across the whole range of floats.
    with np.errstate(all="ignore"):
        return call(_native.Law.from_tail, _tail_of(value))


def floats(name: str, values: object) -> Array:
    """An array of any shape. Texts, dates and the like are refused, not converted."""
    array = np.asarray(values)
    if array.dtype == np.float64:
        return array
    is_real = array.dtype.kind == "O" and all(_is_number(own) for own in array.flat)
    if array.dtype.kind not in "iuf" and not is_real:
        raise TypeError(f"{name} must be real numbers, not {_described(values, array)}")
    return array.astype(np.float64)


def samples(name: str, values: object) -> Array:
    """A flat copy, so that later changes to the caller's array change no result."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.compressed()
    elif isinstance(values, Iterable) and not hasattr(values, "__array__"):
        values = list(values)
    flat = floats(name, values).flatten()
    if flat.size == 0:
        raise ValueError(f"{name} has no samples")
    return flat


def existing_path(path: str | os.PathLike[str]) -> str:
    text = os.fsdecode(path)
    if text != "-" and not os.path.exists(text):
        raise MissingFileError(f"{text}: there is no such file")
    return text


def _values(parameter: Parameter, value: object) -> list[Kept]:
    one = _law if parameter.kind == "Law" else _text
    if not parameter.is_repeatable:
        return [one(parameter, value)]
    if isinstance(value, str) and parameter.kind != "Law":
        return list(value.split(","))
    return [one(parameter, item) for item in _items(parameter, value)]


def _items(parameter: Parameter, value: object) -> list[object]:
    """The items of a collection, or else the one value."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return [value]
    items = list(value.flat if isinstance(value, np.ndarray) else value)
    if not items:
        raise ValueError(f"{parameter.keyword} has no values")
    return items


def _law(parameter: Parameter, value: object) -> Kept:
    if isinstance(value, os.PathLike):
        return "file:" + existing_path(value)
    if isinstance(value, str) and value.startswith(_FILE_PREFIXES):
        existing_path(value.partition(":")[2])
    if isinstance(value, str | datetime.timedelta) or _is_number(value):
        return _word(parameter, value)
    if any(hasattr(value, method) for method in _TAIL_METHODS) or callable(value):
        return value
    if isinstance(value, bytes | Mapping) or not isinstance(value, Iterable):
        allowed = "a text, a number, samples, a path or a distribution"
        raise TypeError(f"{parameter.keyword} must be {allowed}, not {type(value).__name__}")
    return samples(parameter.keyword, value)


def _tail_of(distribution: Any) -> Callable[[float], float]:
    method = next((name for name in _TAIL_METHODS if hasattr(distribution, name)), None)
    tail = getattr(distribution, method) if method else distribution
    if not _is_on_a_lattice(distribution):
        return lambda t: float(tail(t))
    # Finding a jump takes dozens of calls, and SciPy's are slow, so each step is asked for once.
    first = float(distribution.support()[0])
    on_step = functools.cache(lambda step: float(tail(first + step + 0.5)))
    return lambda t: on_step(float(math.floor(t - first)))


def _is_on_a_lattice(distribution: Any) -> bool:
    """Whether it is a frozen discrete distribution of SciPy's, with values 1 apart from a least."""
    family = getattr(distribution, "dist", None)
    is_discrete = hasattr(family, "pmf") and not hasattr(family, "xk")
    return is_discrete and math.isfinite(distribution.support()[0])


def _text(parameter: Parameter, value: object) -> str:
    if parameter.kind == "Path" and isinstance(value, str | os.PathLike):
        return existing_path(value)
    if parameter.name == "versus" and isinstance(value, Mapping):
        return _flags(value)
    if isinstance(value, range) and value.step > 0 and value:
        # The library refuses a range that is too long before it lists it.
        return f"{value[0]}..{value[-1]}:{value.step}"
    return ",".join(_word(parameter, item) for item in _items(parameter, value))


def _flags(keywords: Mapping[str, object]) -> str:
    words = []
    for name, (value, *_) in kept_values("latency", keywords).items():
        if not isinstance(value, str):
            raise TypeError(f"in versus, {name} must be a text, a number or a path")
        words.append(shlex.quote(f"--{name.replace('_', '-')}={value}"))
    return " ".join(words)


def _word(parameter: Parameter, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r}s"
    if isinstance(value, numbers.Real) and _is_number(value):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    name = type(value).__name__
    raise TypeError(f"{parameter.keyword} must be a number, a text or a list of them, not {name}")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def _described(values: object, array: NDArray[Any]) -> str:
    return type(values).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
