"""Converts Python values to the strings and laws that the library takes."""

import datetime
import difflib
import functools
import itertools
import json
import numbers
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from redq import _native
from redq._errors import MissingFileError, call
from redq._parameters import Parameter, declared
from redq._samples import InMemory, as_profile, is_number, measured

# A value stored for solving again: a string, samples, an in-memory file, a law or a topology.
Kept: TypeAlias = Any

# The prefixes of a law that is a path.
_FILE_PREFIXES = ("file:", "trace:")

# The methods that give P(X > t), in SciPy's frozen distributions and in its random variables.
_TAIL_METHODS = ("sf", "ccdf")

# The types whose `repr` is the text of a flag.
_PLAIN = frozenset([int, float])


@functools.cache
def _single_keywords(question: str) -> frozenset[str]:
    """Those that take one value, and have no other spelling."""
    own = declared(question).values()
    return frozenset(x.name for x in own if x.name == x.keyword and not x.is_repeatable)


def kept_values(question: str, keywords: Mapping[str, object]) -> dict[str, list[Kept]]:
    """The values of each parameter, checked for their types. `None` leaves one out."""
    parameters, values, single = declared(question), {}, _single_keywords(question)
    if question == "fit":
        parameters = parameters | {"observed": declared("latency")["observed"]}
    for keyword, value in keywords.items():
        if type(value) in _PLAIN and keyword in single:
            values[keyword] = [repr(value)]
            continue
        parameter = parameters.get(keyword)
        if parameter is None:
            near = difflib.get_close_matches(keyword, parameters, n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{question}() got an unexpected keyword argument {keyword!r}{hint}")
        if parameter.name in values:
            raise TypeError(f"{question}() got {parameter.keyword!r} twice")
        if value is not None:
            values[parameter.name] = _values(question, parameter, value)
    return values


def native_value(value: Kept) -> str | InMemory | _native.Law | _native.Topology:
    if isinstance(value, str | InMemory):
        return value
    if isinstance(value, dict):
        return call(_native.Topology.from_json, json.dumps(value))
    if isinstance(value, np.ndarray):
        return call(_native.Law.from_samples, value)
    # The library tries times across the whole range of floats.
    with np.errstate(all="ignore"):
        return call(_native.Law.from_tail, _tail_of(value))


def existing_path(path: str | os.PathLike[str]) -> str:
    text = os.fsdecode(path)
    if text != "-" and not os.path.exists(text):
        raise MissingFileError(f"{text}: there is no such file")
    return text


def _values(question: str, parameter: Parameter, value: object) -> list[Kept]:
    if parameter.name == "system" and isinstance(value, Mapping):
        return [_topology(value)]
    if parameter.name == "slo" and isinstance(value, Mapping):
        return [",".join(f"{name}={_word(parameter, limit)}" for name, limit in value.items())]
    if parameter.name == "speeds":
        return [_speeds(parameter, value)]
    if parameter.name == "profile" and not isinstance(value, str | os.PathLike):
        return [as_profile(value)]
    if parameter.name == "versus":
        items = _items(parameter, value)
        return [
            _flags(question, x) if isinstance(x, Mapping) else _text(parameter, x) for x in items
        ]
    one = _law if parameter.kind == "Law" else _text
    if not parameter.is_repeatable:
        return [one(parameter, value)]
    if isinstance(value, str) and parameter.kind not in ("Law", "Text"):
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


def _topology(given: Mapping[str, object]) -> Kept:
    """A copy of the dictionary in plain lists and numbers."""

    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, Iterable):
            return list(value)
        raise TypeError(f"a topology holds lists and numbers, not {type(value).__name__}")

    return json.loads(json.dumps(given, default=plain, allow_nan=False))


def _speeds(parameter: Parameter, value: object) -> str:
    """Takes the flag's text, a speed for each server, or speeds with their counts."""
    if isinstance(value, str) or is_number(value):
        return _word(parameter, value)
    items = list(value.items()) if isinstance(value, Mapping) else _items(parameter, value)
    counted: list[Any] = items
    if all(is_number(item) for item in items):
        counted = [(speed, len(list(run))) for speed, run in itertools.groupby(items)]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in counted):
        raise TypeError("speeds must be a string, a speed for each server, or (speed, count) pairs")
    return ",".join("@".join(_word(parameter, number) for number in pair) for pair in counted)


def _law(parameter: Parameter, value: object) -> Kept:
    if parameter.name == "observed" and isinstance(value, str):
        return "file:" + existing_path(value.removeprefix("file:"))
    if isinstance(value, os.PathLike):
        return "file:" + existing_path(value)
    if isinstance(value, str) and value.startswith(_FILE_PREFIXES):
        existing_path(value.partition(":")[2])
    if isinstance(value, str | datetime.timedelta | np.timedelta64) or is_number(value):
        return _word(parameter, value)
    if _tail_method(value) or callable(value):
        return value
    if isinstance(value, bytes | Mapping) or not isinstance(value, Iterable):
        allowed = "a string, a number, samples, a path or a distribution"
        raise TypeError(f"{parameter.keyword} must be {allowed}, not {type(value).__name__}")
    return measured(parameter.keyword, value)


def _tail_method(value: object) -> str | None:
    return next((name for name in _TAIL_METHODS if callable(getattr(value, name, None))), None)


def _tail_of(distribution: Any) -> Callable[[float], float]:
    method = _tail_method(distribution)
    tail = getattr(distribution, method) if method else distribution
    shift, whole = _on_whole_numbers(distribution)
    if whole is None:
        return lambda t: float(tail(t))
    # SciPy's discrete survival functions are correct only at integers; some interpolate. Locating a
    # jump takes dozens of slow calls, so each step is cached.
    on_step = functools.cache(lambda step: float(whole(step)))
    return lambda t: on_step(float(np.floor(t - shift)))


def _on_whole_numbers(distribution: Any) -> tuple[float, Callable[[float], float] | None]:
    """The shift of a discrete distribution of SciPy's, and its tail without that shift."""
    if hasattr(distribution, "ccdf") and hasattr(distribution, "pmf"):
        is_discrete = distribution.pmf(distribution.median()) > 0
        return 0.0, distribution.ccdf if is_discrete else None
    family = getattr(distribution, "dist", distribution)
    if not hasattr(family, "numargs") or not hasattr(family, "pmf") or hasattr(family, "xk"):
        return 0.0, None
    given, named = getattr(distribution, "args", ()), dict(getattr(distribution, "kwds", {}))
    shift = named.pop("loc", 0) + sum(given[family.numargs :])
    return float(shift), family(*given[: family.numargs], **named).sf


def _text(parameter: Parameter, value: object) -> str:
    if parameter.kind == "Path" and isinstance(value, str | os.PathLike):
        return existing_path(value)
    if isinstance(value, range) and value.step > 0 and value:
        # The library refuses a range that is too long before it lists it.
        return f"{value[0]}..{value[-1]}:{value.step}"
    return ",".join(_word(parameter, item) for item in _items(parameter, value))


def _flags(question: str, keywords: Mapping[str, object]) -> str:
    words = []
    for name, (value, *_) in kept_values(question, keywords).items():
        if not isinstance(value, str):
            raise TypeError(f"in versus, {name} must be a string, a number or a path")
        words.append(shlex.quote(f"--{name.replace('_', '-')}={value}"))
    return " ".join(words)


def _word(parameter: Parameter, value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r}s"
    if isinstance(value, np.timedelta64):
        return f"{float(value / np.timedelta64(1, 's'))!r}s"
    if isinstance(value, numbers.Real) and is_number(value):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    name = type(value).__name__
    raise TypeError(f"{parameter.keyword} must be a number, a string or a list of them, not {name}")
