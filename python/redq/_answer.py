"""One call's answer: the library's object, and the cached output that a pickle stores instead."""

import functools
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from redq import _native
from redq._errors import NoAnswerError, call, public_error
from redq._parameters import declared
from redq._values import Kept, native_value

Progress: TypeAlias = Callable[[str, float | None], object]

# Two simulations of one system differ by more than this many times their errors once in billions.
MAX_ERRORS = 3


@functools.cache
def _this_build() -> int:
    """A checksum of the library, which tells a pickle of this build from one of another release."""
    return zlib.crc32(Path(_native.__file__).read_bytes())


def _agrees(old: Any, new: Any) -> bool:
    """Whether the estimates that two results share agree. A later release may add or refine some."""
    if isinstance(old, list) and isinstance(new, list):
        has_estimates = any(isinstance(item, dict) for item in old)
        return not has_estimates or (len(old) == len(new) and all(map(_agrees, old, new)))
    if not isinstance(old, dict) or not isinstance(new, dict):
        return True
    if "basis" not in old:
        is_answered_alike = ("unanswered" in old) >= ("unanswered" in new)
        return is_answered_alike and all(_agrees(old[key], new.get(key)) for key in old)
    if old.get("value") is None or new.get("value") is None or old["value"] == new["value"]:
        return True
    errors = (old.get("error") or 0) + (new.get("error") or 0)
    return bool(abs(float(old["value"]) - float(new["value"])) <= MAX_ERRORS * errors)


class Answer:
    """After unpickling it keeps its cached output, and solves again for anything else."""

    # The build that first pickled it. The first release did not say.
    _build: int | None

    def __init__(
        self, question: str, values: dict[str, list[Kept]], path: str, is_single: bool
    ) -> None:
        self.question = question
        self._values = values
        self._path = path
        self._is_single = is_single
        self._native: _native.Answer | None = None
        self._texts: dict[tuple[str, int, int], str] = {}
        self._rows: list[dict[str, Any]] | None = None
        self.count = 0

    def solve(self, threads: int = 0, progress: Progress | None = None) -> _native.Answer:
        try:
            self._native = _native.ask(
                self.question,
                self._values,
                native_value,
                self._path,
                self._is_single,
                threads,
                progress,
            )
        except _native.Refusal as refusal:
            raise public_error(refusal) from None
        self.count = len(self._native)
        return self._native

    @property
    def native(self) -> _native.Answer:
        """Unless a file has changed, the seed fixes a result, and another release agrees with it."""
        if self._native is not None:
            return self._native
        count, before = self.count, self.text("json", 0, self.count)
        native = self.solve()
        after = call(native.write, "json", 0, self.count)
        is_other_release = self._build != _this_build()
        if after != before and not (
            is_other_release and _agrees(*map(json.loads, [before, after]))
        ):
            self._native, self.count = None, count
            raise NoAnswerError("this result was pickled, and its input has changed since")
        return native

    def text(self, shape: str, start: int, stop: int) -> str:
        """Some rows as json, csv, table or html, a plan's summary, or a fit's law."""
        key = (shape, start, stop)
        if key not in self._texts:
            is_summary = shape == "summary"
            text = self.native.summary() if is_summary else call(self.native.write, *key)
            self._texts[key] = text or ""
        return self._texts[key]

    def as_call(self) -> str:
        """The call that gives it again. A value that is not text is left for the reader to fill in."""
        words = [] if self._is_single else [repr(self.question)]
        words += [repr(self._path)] if self._path else []
        for name, values in self._values.items():
            texts = [repr(value) if isinstance(value, str) else "..." for value in values]
            text = texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
            parameter = declared(self.question).get(name)
            words.insert(
                len(words) if parameter else 0, f"{parameter.keyword}={text}" if parameter else text
            )
        return f"redq.{self.question if self._is_single else 'sweep'}({', '.join(words)})"

    def fields(self, row: int) -> dict[str, Any]:
        if self._rows is None:
            self._rows = json.loads(self.text("json", 0, self.count))
        return self._rows[row]

    def __getstate__(self) -> dict[str, Any]:
        self.text("json", 0, self.count)
        return {"_build": _this_build()} | self.__dict__ | {"_native": None, "_rows": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_build": None} | state)
