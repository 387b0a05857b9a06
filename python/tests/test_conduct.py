"""Errors, warnings, threads, signals and forks."""

import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest

import myria


@pytest.mark.parametrize(
    ("keywords", "kind", "message"),
    [
        ({"sigma": -1}, myria.SpecError, "`sigma` must be 0 or more"),
        ({"sigma": float("nan")}, myria.SpecError, "`sigma`"),
        ({"sigm": 1}, TypeError, "did you mean `sigma`"),
        ({"size": (1, 2, 3)}, ValueError, "`size`"),
        ({"size": (10**6, 10**6)}, myria.SpecError, "`size`"),
        ({"kernel": object()}, myria.SpecError, "`kernel`"),
        ({"max_categories": 3}, myria.SpecError, "`max_categories` needs `category`"),
        ({"weight": "mass"}, myria.DataError, '`weight`: .*no column "mass"'),
        ({"brush": {"x": (1, 2, 3)}}, myria.SpecError, "`brush`"),
        ({"threads": 0}, myria.SpecError, "`threads`"),
        ({"backend": "tpu"}, myria.SpecError, "`backend`"),
    ],
)
def test_an_error_has_a_type_and_names_the_keyword(keywords, kind, message):
    with pytest.raises(kind, match=message) as caught:
        myria.heatmap({"x": [1], "y": [2]}, **keywords)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), myria.Error)
    assert "--" not in str(caught.value)


def test_a_missing_or_damaged_file_is_an_error_and_prints_nothing(tmp_path, capfd):
    with pytest.raises(FileNotFoundError):
        myria.info(tmp_path / "none.csv")
    (tmp_path / "a.parquet").write_bytes(b"PAR1" + bytes(100))
    with pytest.raises(myria.ReadError, match="a.parquet"):
        myria.info(tmp_path / "a.parquet")
    assert capfd.readouterr() == ("", "")


def test_a_guess_is_a_warning_at_the_callers_line():
    with pytest.warns(myria.Note, match="`x` and `y` choose") as caught:
        myria.heatmap({"a": [1.0], "b": [2.0]})
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        myria.heatmap({"x": [1.0], "y": [2.0]})


class Endless:
    """Far more rows than can be read, which counts its reads."""

    dtype, shape = np.dtype("f8"), (10**13,)

    def __init__(self, on_read=lambda reads: None):
        self.reads, self.on_read = 0, on_read

    def __getitem__(self, slices):
        self.reads += 1
        self.on_read(self.reads)
        return np.zeros(slices[0].stop - slices[0].start)


def test_an_arrays_own_exception_is_the_cause():
    with pytest.raises(myria.Error) as caught:
        myria.heatmap({"x": Endless(lambda reads: 1 / 0)}, y="x")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_ctrl_c_stops_a_call_and_the_next_one_works():
    # A shell starts its background jobs deaf to the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rows = Endless(lambda reads: reads == 40 and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        myria.heatmap({"x": rows}, y="x")
    assert myria.heatmap({"x": [1], "y": [2]}).tally.drawn == 1


def test_other_threads_run_while_a_kernel_does():
    """The work would outlast the test, were it not for the other thread."""
    has_begun, has_answered = threading.Event(), threading.Event()

    def progress(stage, fraction):
        if has_answered.is_set():
            raise StopAsyncIteration
        has_begun.set()

    threading.Thread(target=lambda: has_begun.wait(60) and has_answered.set()).start()
    with pytest.raises(StopAsyncIteration):
        myria.splat(np.random.default_rng(1).random((400_000, 3)), neighbours=60_000, progress=progress)


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def until_shown(reads):
        if "myria: binning" in terminal.getvalue():
            raise EOFError

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with pytest.raises(myria.DataError):
        myria.heatmap({"x": Endless(until_shown)}, y="x", view=(0, 1, 0, 1))
    assert terminal.getvalue().endswith(" \r")


def test_threads_can_draw_at_once(points):
    from concurrent.futures import ThreadPoolExecutor

    def drawn(data, right):
        return myria.heatmap(data, view=(0, right, 0, 100), size=(9, 9)).tally.drawn

    for data in points, myria.open(points):
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(drawn, [data] * 8, range(10, 90, 10)))
        assert found == [(points["x"] <= right).sum() for right in range(10, 90, 10)]


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_it_works_after_a_fork(points):
    data = myria.open(points)
    expected = myria.heatmap(data, size=(50, 50))
    expected._repr_png_()
    fork = multiprocessing.get_context("fork")
    results = fork.Queue()
    child = fork.Process(target=lambda: results.put([myria.heatmap(it, size=(50, 50)) for it in (data, points)]))
    child.start()
    for picture in results.get(timeout=120):
        np.testing.assert_allclose(picture.values, expected.values)
    child.join()
    assert child.exitcode == 0


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_fork_while_another_thread_makes_figures(points):
    is_over = threading.Event()

    def make_figure():
        picture = myria.heatmap({"x": points["x"][:500], "y": points["y"][:500]}, size=(300, 200), title="星")
        return picture._repr_png_(), picture.values, picture._shown

    def keep_making():
        while not is_over.is_set():
            make_figure()

    thread = threading.Thread(target=keep_making)
    fork = multiprocessing.get_context("fork")
    with warnings.catch_warnings(action="ignore"):
        make_figure()
        thread.start()
        try:
            for _ in range(12):
                child = fork.Process(target=make_figure)
                child.start()
                child.join(120)
                status = child.exitcode
                child.kill()
                assert status == 0
        finally:
            is_over.set()
            thread.join()


def run_script(script, folder):
    environment = os.environ | {"TMPDIR": str(folder)}
    return subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, timeout=300).returncode


def test_a_file_that_is_rewritten_while_it_is_open_is_an_error(tmp_path):
    script = """if True:
        import faulthandler, myria, netCDF4, numpy as np, pytest

        def write(rows):
            with netCDF4.Dataset("a.nc", "w", format="NETCDF3_CLASSIC") as file:
                file.createDimension("y", rows), file.createDimension("x", 500)
                file.createVariable("t", "f4", ("y", "x"))[:] = np.ones((rows, 500))

        faulthandler.enable()
        write(400)
        data = myria.open("a.nc")
        myria.field(data)
        write(4)
        for tool in myria.field, myria.heatmap, myria.info:
            with pytest.raises(myria.ReadError, match="a.nc changed after it was opened"):
                tool(data)
        assert myria.field("a.nc").tally.drawn == 2000
    """
    assert run_script(script, tmp_path) == 0


def test_a_fault_in_another_librarys_map_still_ends_the_process(tmp_path):
    script = """if True:
        import myria, netCDF4, numpy as np, os, resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with netCDF4.Dataset("a.nc", "w", format="NETCDF3_CLASSIC") as file:
            file.createDimension("x", 5), file.createVariable("t", "f4", ("x",))
        data = myria.open("a.nc")
        own = np.memmap("own", "u1", "w+", shape=100_000)
        os.truncate("own", 0)
        own.sum()
    """
    assert run_script(script, tmp_path) == -signal.SIGBUS


def test_the_copy_of_a_stream_goes_with_its_own_process_and_no_other(tmp_path):
    script = """if True:
        import myria, os, pyarrow as pa, signal

        data = myria.open(pa.table({"x": [1.0], "y": [2.0]}).to_reader())
        if not os.fork():
            signal.raise_signal(signal.SIGTERM)
        os.wait()
        assert len(os.listdir()) == 1 and myria.heatmap(data).tally.drawn == 1
        signal.raise_signal(signal.SIGTERM)
    """
    assert run_script(script, tmp_path) == -signal.SIGTERM
    assert not list(tmp_path.iterdir())
