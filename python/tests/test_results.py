"""What comes out: texts, pictures, warnings and pickles."""

import math
import pickle
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import redq

pytestmark = pytest.mark.filterwarnings("ignore::redq.RedqWarning")

QUESTIONS = {
    "latency": lambda: redq.latency(servers=5, need=2, send=3, load=0.5, jobs=1e5),
    "closed form": lambda: redq.latency(send=2, load=0.5),
    "stability": lambda: redq.stability(send=2, copies="identical"),
    "capacity": lambda: redq.capacity(server=[2, "1@0.9,20@0.1"]),
    "inspect": lambda: redq.inspect("data/http.csv"),
    "sweep": lambda: redq.sweep("latency", send=[1, 2], load=np.linspace(0.1, 1.1, 40)),
    "row": lambda: redq.sweep("latency", send=[1, 2], load=0.5)[1],
    "plan": lambda: redq.plan(
        service=[1] * 19 + [30], servers=9, load=0.2, cancel="never", jobs=1e5
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_result_shows_draws_and_pickles(name):
    result = QUESTIONS[name]()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    assert repr(copy) == repr(result) and 3 < repr(copy).count("\n") < 40
    assert "<table>" in copy._repr_html_()
    assert len(copy.to_pandas()) == (len(result) if isinstance(result, redq.Table) else 1)
    figure, ax = plt.subplots()
    assert copy.plot(ax) is ax and ax.lines
    assert len(result.plot().figure.axes) == (2 if name == "plan" else 1)
    figure.savefig("drawn.png")
    plt.close("all")


def test_a_pickle_gives_the_same_tails_or_says_that_its_file_has_changed():
    shutil.copy("data/http.csv", "own.csv")
    result = redq.latency(send=2, load=0.3, service="file:own.csv")
    pickled = pickle.dumps(result)
    assert pickle.loads(pickled).tail([1, 5]) == result.tail([1, 5])
    with open("own.csv", "a") as file:
        file.write("200,0.5\n")
    assert pickle.loads(pickled).mean == result.mean
    with pytest.raises(redq.NoAnswerError, match="changed"):
        pickle.loads(pickled).tail(1)


def test_a_pickle_of_another_release_is_checked_within_its_errors(monkeypatch):
    shutil.copy("data/http.csv", "own.csv")
    pickled = pickle.dumps(redq.latency(send=2, load=0.3, service="file:own.csv"))
    monkeypatch.setattr("redq._answer._this_build", lambda: 0)
    assert 0 < pickle.loads(pickled).tail(1).value < 1
    with open("own.csv", "a") as file:
        file.write("200,5000\n" * 100)
    with pytest.raises(redq.NoAnswerError, match="changed"):
        pickle.loads(pickled).tail(1)


def test_a_users_text_stays_text():
    name = "<b>$\\nosuch$ --load.csv"
    shutil.copy("data/http.csv", name)
    result = redq.latency(load=0.3, service=f"file:{name}")
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    result.plot().figure.savefig("drawn.png")
    plt.close("all")


def test_estimates():
    mean = redq.latency(load=0.8).mean
    assert (repr(mean), f"{mean:.2f}", float(mean)) == (
        "<Estimate 5 (mean-field)>",
        "5.00",
        pytest.approx(5),
    )
    bounded = redq.stability(servers=10, send=3, service="0.5+exp:2", method="analytic").max_load
    assert bounded.basis == "bounds" and math.isnan(bounded.value) and bounded.lower < bounded.upper
    endless = redq.latency(servers=1, rate=0.1, service="pareto:1:1.5", method="analytic").mean
    assert endless.value == math.inf and str(endless) == "inf"


def test_warnings_point_at_the_caller():
    with pytest.warns(redq.RedqWarning, match="calm") as seen:
        redq.latency(send=2, hedge_after=3, cancel="never", load=0.51)
    assert seen[0].filename == __file__


def test_only_numpy_is_required():
    script = """
import sys
sys.modules.update(pandas=None, matplotlib=None, scipy=None)
import redq
result = redq.latency(load=0.5, service=[1, 2])
print(result)
result.to_pandas()
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "p99" in run.stdout and "pip install pandas" in run.stderr


def test_times_may_be_a_column_of_packed_records():
    records = np.array([(0, 1.0), (0, 2.0), (0, 3.0)], dtype=[("id", "i4"), ("t", "f8")])
    assert redq.latency(load=0.5).tail(records["t"]).value == pytest.approx(
        np.exp([-0.5, -1, -1.5])
    )
