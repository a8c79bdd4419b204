"""Threads, signals and other processes. The benchmark times them."""

import functools
import multiprocessing
import signal
import subprocess
import sys
import threading

import pytest

import redq

# It would take hours.
ENDLESS = {"servers": 10, "need": 2, "send": 3, "load": 0.5, "jobs": 1e12}

# No step takes this many seconds unless it hangs.
HUNG = 120


class Enough(Exception):
    pass


def test_other_threads_run_while_progress_is_reported():
    is_working, has_run, stages = threading.Event(), threading.Event(), []

    def watch(stage, fraction):
        stages.append(stage)
        is_working.set()
        if has_run.is_set():
            raise Enough

    other = threading.Thread(target=lambda: is_working.wait(HUNG) and has_run.set())
    other.start()
    with pytest.raises(Enough):
        redq.latency(**ENDLESS, progress=watch)
    other.join()
    assert stages and all(isinstance(stage, str) for stage in stages)


@pytest.mark.parametrize(
    "call",
    [
        f"redq.latency(**{ENDLESS}, progress=True)",
        "redq.sweep('latency', need=900, send=1000, load='1e-6..0.9:1e-6', progress=True)",
    ],
)
def test_ctrl_c_stops_long_work_and_the_package_goes_on(call):
    script = f"""
import signal, redq
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {call}
except KeyboardInterrupt:
    print(redq.latency(servers=1, load=0.5).mean)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            assert child.stderr.read(6) == b"redq: "
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=HUNG)[0] == b"2\n"
        finally:
            child.kill()


@pytest.mark.filterwarnings("ignore::redq.RedqWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_children_work_after_the_parent_has(method):
    simulate = functools.partial(
        redq.sweep, "latency", servers=5, need=2, send=[3, 4], load=0.5, jobs=1e4
    )
    expected = simulate().to_dict()
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.apply_async(simulate).get(HUNG).to_dict() == expected
        assert pool.apply_async(redq.latency, (), {"load": 0.5}).get(HUNG).tail(0).value == 1
        with pytest.raises(redq.UnstableError):
            pool.apply_async(redq.latency, (), {"load": 2}).get(HUNG)
