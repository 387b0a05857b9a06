"""Zarr stores and addresses, against xarray and against the same files on a disk."""

import _thread
import multiprocessing
import threading
from collections.abc import Iterator
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import xarray as xr
import zarr

import myria

CELLS: dict[str, Any] = {"size": (8, 6), "view": (-0.5, 7.5, -0.5, 5.5)}


class Server(ThreadingHTTPServer):
    """Python's own server of a folder, which ignores ranges."""

    request_queue_size = 64

    def __init__(self, folder: Path) -> None:
        self.paths: list[str] = []
        self.is_released = threading.Event()
        server = self

        class Handler(SimpleHTTPRequestHandler):
            def __init__(self, *arguments: Any) -> None:
                super().__init__(*arguments, directory=str(folder))

            def do_GET(self) -> None:
                server.paths.append(self.path)
                if "interrupt" in self.path:
                    _thread.interrupt_main()
                    server.is_released.wait()
                else:
                    super().do_GET()

            def log_message(self, *_: Any) -> None:
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"


@pytest.fixture
def server(tmp_path: Path) -> Iterator[Server]:
    with Server(tmp_path) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.is_released.set()
        server.shutdown()


def write_store(path: Path, version: int = 3) -> xr.DataArray:
    values = np.random.default_rng(1).random((5, 6, 8))
    values[:2, :3, :4] = np.nan
    days = np.datetime64("2024-01-01", "ns") + np.arange(5).astype("m8[D]")
    data = xr.Dataset({"v": (("time", "y", "x"), values)}, {"time": days, "y": np.arange(6.0), "x": np.arange(8.0)})
    data.to_zarr(path, zarr_format=version, consolidated=version == 2, encoding={"v": {"chunks": (2, 3, 4)}})
    return data.v


@pytest.mark.parametrize("version", [2, 3])
def test_the_mean_of_a_store_is_that_of_xarray_wherever_it_lies(tmp_path: Path, server: Server, version: int) -> None:
    expected = write_store(tmp_path / "a.zarr", version).mean("time").values[::-1]
    local = myria.field(tmp_path / "a.zarr", over="time", **CELLS)
    remote = myria.field(f"{server.address}/a.zarr", over="time", timeout=60, **CELLS)
    np.testing.assert_allclose(local.values, expected, rtol=1e-6)
    np.testing.assert_array_equal(remote.values, local.values)
    group = myria.field(zarr.open(tmp_path / "a.zarr", mode="r"), over="time", **CELLS)
    np.testing.assert_array_equal(group.values, local.values)
    assert remote.report["fetched"]["requests"] >= len(server.paths) == len(set(server.paths))


def test_a_cube_in_a_file_is_drawn_as_the_array_is(tmp_path: Path) -> None:
    cube = np.random.default_rng(2).random((5, 6, 8))
    for stored in (cube, np.asfortranarray(cube)):
        np.save(tmp_path / "cube.npy", stored)
        picture = myria.field(tmp_path / "cube.npy", at=3, **CELLS)
        np.testing.assert_allclose(picture.values, cube[3, ::-1], rtol=1e-6)


def draw_day(data: myria.Dataset, results: Any) -> None:
    results.put(myria.field(data, over="time", **CELLS).values)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_child_of_a_fork_fetches_for_itself(tmp_path: Path, server: Server) -> None:
    expected = write_store(tmp_path / "a.zarr").mean("time").values[::-1]
    data = myria.open(f"{server.address}/a.zarr")
    assert "v" in data.columns
    forks = multiprocessing.get_context("fork")
    results = forks.Queue()
    child = forks.Process(target=draw_day, args=(data, results))
    child.start()
    np.testing.assert_allclose(results.get(timeout=120), expected, rtol=1e-6)
    child.join()


def test_an_error_has_no_key_and_an_interrupt_ends_a_wait(server: Server) -> None:
    with pytest.raises((myria.DataError, OSError), match=r"none.csv\?\*\*\*") as failure:
        myria.heatmap(f"{server.address}/none.csv?token=hunter2")
    assert "hunter2" not in str(failure.value)
    with pytest.raises(KeyboardInterrupt):
        myria.heatmap(f"{server.address}/interrupt.csv", timeout=3600)
