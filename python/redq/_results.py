"""The result types."""

import html
import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from redq import _native
from redq._answer import Answer
from redq._errors import call, in_keywords, public_error
from redq._estimate import Estimate, Record, shaped
from redq._plot import draw, optional_module
from redq._samples import Array, floats

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

# A table shows at most this many rows.
MAX_SHOWN = 30

# Before this version, pandas may get a number's last digit wrong unless it is asked not to.
PANDAS_READS_EXACTLY = (3, 1)


class Shown:
    """Some rows of an answer, in the command's output formats."""

    _answer: Answer
    _start: int
    _stop: int

    def to_csv(self) -> str:
        """The command's CSV."""
        return self._answer.text("csv", self._start, self._stop)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each system, or for each period of its timeline, with the columns of the command's CSV."""
        module = optional_module("pandas")
        version = tuple(int(part) for part in module.__version__.split(".")[:2])
        exactly = {"float_precision": "round_trip"} if version < PANDAS_READS_EXACTLY else {}
        return module.read_csv(io.StringIO(self.to_csv()), low_memory=False, **exactly)

    def plot(self, ax: "Axes | Sequence[Axes] | None" = None) -> "Axes":
        """Draws the command's plot on Matplotlib axes, or on new ones, and returns the first.

        A plan has two panels, and a transient three. Each axis that is given gets the next one.
        """
        row = self._start if isinstance(self, Result) else None
        first: Axes = draw(json.loads(call(self._answer.native.figure, row)), ax)
        return first

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes an HTML page with the whole answer, its plot, its assumptions and the call."""
        answer = self._answer
        call(answer.native.report, os.fsdecode(path), f"redq {answer.question}", answer.as_call())

    def _table(self, shape: str) -> str:
        stop = min(self._stop, self._start + MAX_SHOWN)
        more = f"… and {self._stop - stop} more rows" if stop < self._stop else ""
        return (self._answer.text(shape, self._start, stop) + more).rstrip()

    def __repr__(self) -> str:
        return self._table("table")

    def _repr_html_(self) -> str:
        return self._table("html")

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        printer.text(repr(self))

    def __getstate__(self) -> dict[str, Any]:
        # The answer caches these, so that an unpickled copy displays without solving again.
        _ = repr(self), self._repr_html_(), self.to_csv()
        return {name: getattr(self, name) for name in ("_answer", "_start", "_stop")}


class Result(Shown, Record):
    """The answer for one system. Its attributes are the fields of the command's JSON."""

    __module__ = "redq"

    def __init__(self, answer: Answer, row: int) -> None:
        self._answer, self._start, self._stop = answer, row, row + 1

    def _fields(self) -> dict[str, Any]:
        return self._answer.fields(self._start)


class Fit(Result):
    """A service law that was fitted to latencies from a loaded cluster."""

    __module__ = "redq"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the law to a file that `service` reads. It leaves out the fit's errors."""
        target = Path(path).resolve()
        text = self._answer.text("law", self._start, self._stop)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            whole = Path(folder, target.name)
            whole.write_text(text, encoding="utf-8")
            whole.replace(target)


class Latency(Result):
    """A result with a distribution of response times, for a number or an array of any shape."""

    __module__ = "redq"

    _curve: _native.Curve | None = None

    @overload
    def tail(self, t: float) -> Estimate[float]: ...
    @overload
    def tail(self, t: ArrayLike) -> Estimate[Array]: ...
    def tail(self, t: ArrayLike) -> Estimate[Any]:
        """The probability that a job takes longer than `t`."""
        return self._evaluate(_native.Curve.tail, "t", t)

    @overload
    def log_tail(self, t: float) -> Estimate[float]: ...
    @overload
    def log_tail(self, t: ArrayLike) -> Estimate[Array]: ...
    def log_tail(self, t: ArrayLike) -> Estimate[Any]:
        """The natural logarithm of the tail, which stays accurate where the tail underflows."""
        return self._evaluate(_native.Curve.log_tail, "t", t)

    @overload
    def waiting(self, t: float) -> Estimate[float]: ...
    @overload
    def waiting(self, t: ArrayLike) -> Estimate[Array]: ...
    def waiting(self, t: ArrayLike) -> Estimate[Any]:
        """The probability that no copy has started by `t`. A simulation needs `at` for this."""
        return self._evaluate(_native.Curve.waiting, "t", t)

    @overload
    def quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def quantile(self, level: ArrayLike) -> Estimate[Array]: ...
    def quantile(self, level: ArrayLike) -> Estimate[Any]:
        """The quantile of the response time at `level`, between 0 and 1."""
        return self._evaluate(_native.Curve.quantile, "level", level)

    def _evaluate(
        self, function: Callable[[_native.Curve, Array], Any], name: str, points: ArrayLike
    ) -> Estimate[Any]:
        array = floats(name, points)
        # Keep this path short: a closed form takes only microseconds.
        try:
            if self._curve is None:
                self._curve = self._answer.native.curve(self._start)
            columns = function(self._curve, array.ravel())
        except _native.Refusal as refusal:
            raise public_error(refusal) from None
        if columns is None:
            label = self.mean
            return Estimate(label.basis, label.method, np.empty(array.shape), np.empty(array.shape))
        if array.ndim == 1:
            return Estimate(*columns)
        return shaped(columns, array.shape)


class Table(Shown, Sequence[Result]):
    """The results of a sweep, in the command's order. A row with no answer has `unanswered`."""

    __module__ = "redq"

    def __init__(self, answer: Answer) -> None:
        self._answer, self._start, self._stop = answer, 0, answer.count

    def to_dict(self) -> list[dict[str, Any]]:
        """The command's JSON: a dictionary for each row."""
        rows: list[dict[str, Any]] = json.loads(self._answer.text("json", 0, self._stop))
        return rows

    def __len__(self) -> int:
        return self._stop

    def __iter__(self) -> Iterator[Result]:
        return (self[row] for row in range(self._stop))

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        rows = range(self._stop)[index]
        if isinstance(rows, range):
            return [self[row] for row in rows]
        has_tails = self._answer.question in ("latency", "plan", "size")
        return (Latency if has_tails else Result)(self._answer, rows)


class Plan(Table):
    """The options of a plan, fastest first if cancelling works. It shows as its summary."""

    __module__ = "redq"

    @property
    def recommended(self) -> Latency:
        """The best option that is safe. With `for_`, its `config` is the text to paste."""
        row = next(row for row, option in enumerate(self) if option.get("recommended"))
        return Latency(self._answer, row)

    @property
    def best(self) -> Latency:
        """The fastest option if cancelling works, which may not be safe."""
        return Latency(self._answer, 0)

    @property
    def recommendation(self) -> str:
        """The recommended option and its gain, in one sentence."""
        return str(self.best["recommendation"])

    def __repr__(self) -> str:
        return in_keywords(self._answer.text("summary", 0, self._stop)).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>\n{super()._repr_html_()}"
