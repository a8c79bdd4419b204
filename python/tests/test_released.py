"""Every name and argument of the last release is still there, and its pickles still open.

To write `released.txt` anew, run this file as a script with the released package installed.
"""

import inspect
import math
import pickle
from pathlib import Path

import pytest

import redq

LIST = Path(__file__).with_name("released.txt")


def interface():
    found = set()
    for name in redq.__all__:
        item = getattr(redq, name)
        members = {f"{name}.{key}": getattr(item, key, None) for key in dir(item) if key[0] != "_"}
        is_own_class = inspect.isclass(item) and not issubclass(item, Exception)
        for path, member in ({name: item} | (members if is_own_class else {})).items():
            found.add(path)
            if inspect.isfunction(member):
                for place, parameter in enumerate(inspect.signature(member).parameters.values()):
                    position = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
                    found.add(f"{path}({parameter.name}{position})")
    return found


def test_nothing_released_is_missing():
    released = set(LIST.read_text().splitlines())
    assert released and not released - interface()


def test_a_released_pickle_opens_whole():
    single, swept = pickle.loads(LIST.with_name("released.pickle").read_bytes())
    assert single.mean.value == pytest.approx(3 + 58 / 24)
    assert single.tail(0.5).value == pytest.approx(1)
    assert [row.mean.value for row in swept] == pytest.approx([2, 4])
    assert len(swept.to_csv().splitlines()) == 3


def test_a_released_transient_size_and_fit_open_whole():
    course, sized, fit = pickle.loads(LIST.with_name("released-more.pickle").read_bytes())
    assert course.timeline[0].busy.value > 0.5
    assert len(course.to_csv().splitlines()) == len(course.timeline) + 1
    # Seven M/M/1 queues at rate 3.5 have a mean of 2, and six have 2.4.
    assert sized.system.servers == 7
    assert sized.tail(2).value == pytest.approx(math.exp(-1))
    assert fit.busy.value == pytest.approx(0.6, abs=0.1)


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(interface())))
