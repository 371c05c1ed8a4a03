"""The same study in this process, on local processes and on Dask."""

import faulthandler
import os
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import psutil
import pytest
import threadpoolctl
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import fem_resacc as fr

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
GEOMETRIES = {"inner": np.linspace(0.6, 1.3, 8), "outer": [2.0, 2.5, 3.0, 3.5, 4.0]}


def annulus(inner, outer):
    search = fr.Search(fr.shell(inner, outer, dim=2), ["inner", "outer"])
    return fr.accumulate(search.solve([1.5, 0]), 1.0, delay=0.1)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # Without a dashboard the scheduler still serves HTTP, on a fixed port unless told otherwise.
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=2, **settings) as cluster, cluster.get_client() as each:
        yield each


@pytest.fixture(params=["processes", "dask"])
def backend(request):
    on_dask = request.param == "dask"
    return {"client": request.getfixturevalue("client")} if on_dask else {"workers": 2}


@pytest.fixture(scope="module")
def serial_study():
    return fr.sweep(annulus, GEOMETRIES, workers=0)


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


def ended(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_forty_geometries_match_their_closed_forms(serial_study):
    def exact(inner, outer):
        return fr.accumulate(fr.exact.shell(inner, outer, 1.5, dim=2), 1.0, delay=0.1)

    known = fr.sweep(exact, GEOMETRIES, workers=0)
    assert serial_study["fano"].shape == (8, 5, 2)
    assert_allclose(serial_study["fano"], known["fano"], rtol=1e-3)
    assert (abs(serial_study["mean"] - known["mean"]) < 1e-3 * known["mean"].sum("target")).all()


def test_forty_geometries_are_the_same_everywhere(serial_study, backend):
    # The number of BLAS threads in this process can change the last digits.
    study = fr.sweep(annulus, GEOMETRIES, **backend)
    xarray.testing.assert_allclose(study, serial_study, rtol=1e-11, atol=1e-11)


def test_failures_crashes_and_warnings_stay_with_their_points(backend, tmp_path):
    def fragile(case):
        print("what a function prints must not disturb its worker")
        if case == "segfault":
            faulthandler.disable()
            os.kill(os.getpid(), signal.SIGSEGV)
        if case == "exit":
            os._exit(3)
        angle = {"empty": -1, "wide": 2}.get(case, np.pi / 3)
        return fr.accumulate(fr.exact.wedge(angle, 1.0), 1.0, delay=0.3)

    grid = {"case": ["first", "segfault", "wide", "empty", "exit", "last"]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = fr.sweep(fragile, grid, store=tmp_path, **backend)
    reports = {each.category: str(each.message) for each in caught if each.filename == __file__}
    assert "case='segfault': The worker process died of signal 11" in reports[RuntimeWarning]
    assert "case='exit': The worker process died with exit code 3" in reports[RuntimeWarning]
    assert "case='empty': InputError: angle must be positive" in reports[RuntimeWarning]
    assert "case='wide'" in reports[fr.AccuracyWarning]
    assert_allclose(study["mean"].sel(target="lower"), [1, np.nan, 0, np.nan, np.nan, 1])
    assert_array_equal(study["failure"] != "", [0, 1, 0, 1, 1, 0])
    assert sorted(path.stem for path in tmp_path.glob("points/*")) == ["0", "2", "5"]


def test_two_single_threaded_workers_run_at_once_and_then_end(backend, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def threads(i):
        import scipy.linalg  # noqa: F401  It brings a BLAS of its own.

        (tmp_path / str(os.getpid())).touch()
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return {"threads": max(pools), "pid": os.getpid()}

    study = fr.sweep(threads, {"i": range(8)}, **backend)
    assert (study["threads"] == 1).all()
    assert len(pids := set(study["pid"].values)) == 2
    wait_until(lambda: all(map(ended, pids)))


SCRIPT = """
import os, time
import fem_resacc as fr

WALLS = {"inner", "outer"}

def annulus(inner, outer):
    with open("calls", "a") as calls:
        print(inner, file=calls)
    while inner > 0.95 and os.path.exists("stall"):
        time.sleep(1)
    search = fr.Search(fr.shell(inner, outer, dim=2), sorted(WALLS))
    return fr.accumulate(search.solve([1.5, 0]), 1.0, delay=0.1)

study = fr.sweep(annulus, %r, store="store", workers=2)
study["fano"].values.tofile("fano")
""" % {name: list(map(float, values)) for name, values in GEOMETRIES.items()}


def stop_script(folder, script, ready, stop):
    """Signal the script alone once it is `ready()`; its workers must end with it."""
    (folder / "study.py").write_text(script)
    (folder / "stall").touch()
    with subprocess.Popen(
        [sys.executable, "study.py"],
        cwd=folder,
        env=os.environ | {"PYTHONHASHSEED": "1"},
        # A test run in the background would pass on its ignoring of Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(ready)
            workers = [each.pid for each in psutil.Process(process.pid).children()]
            process.send_signal(stop)
            assert process.wait(60) == -stop
        finally:
            process.kill()
    assert workers
    wait_until(lambda: all(map(ended, workers)))


def test_ctrl_c_stops_a_point_that_would_never_end(tmp_path):
    script = "import fem_resacc as fr, time\n"
    script += "fr.sweep(lambda x: open('began', 'w') and time.sleep(1e6), {'x': [1, 2]}, workers=1)"
    stop_script(tmp_path, script, (tmp_path / "began").exists, signal.SIGINT)


def test_an_unguarded_script_killed_halfway_resumes(tmp_path, serial_study):
    def halfway():
        return len(list(tmp_path.glob("store/points/[0-9]*"))) == 20

    stop_script(tmp_path, SCRIPT, halfway, signal.SIGKILL)
    (tmp_path / "stall").unlink()
    (calls := tmp_path / "calls").unlink()
    settings = os.environ | {"PYTHONHASHSEED": "2"}
    subprocess.run([sys.executable, "study.py"], cwd=tmp_path, env=settings, check=True)
    inner = np.loadtxt(calls)
    assert len(inner) == 21 and (inner[1:] > 0.95).all()  # The first is the recheck.
    assert_allclose(np.fromfile(tmp_path / "fano"), serial_study["fano"].values.ravel(), rtol=1e-11)


def test_workers_see_the_command_line_and_assigned_settings(tmp_path, monkeypatch):
    (tmp_path / "cell_config.py").write_text("radius = 1.0")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "argv", ["study.py", "5"])
    config = __import__("cell_config")
    config.radius = 2.0
    study = fr.sweep(lambda x: x * config.radius * int(sys.argv[1]), {"x": [3]}, workers=1)
    assert study["value"].item() == 30


_OBJECTS = """
import dataclasses, threading, types
import numpy as np
import fem_resacc as fr

@dataclasses.dataclass(frozen=True)
class Cell:
    radius: float = 1.0

class Rates:
    decay = 1.0

def one(): return 1.0
def two(): return 2.0

small, large = Cell(), Cell(2.0)
cell, rule, delay, image = small, one, fr.Fixed(1.0), np.zeros(200_000)
plain = types.SimpleNamespace(speed=1.0)
locked = types.SimpleNamespace(table={"speed": 1.0, "lock": threading.Lock()})
"""


def test_workers_see_changed_objects_or_say_that_they_do_not(tmp_path, monkeypatch):
    (tmp_path / "cell_objects.py").write_text(_OBJECTS)
    monkeypatch.syspath_prepend(tmp_path)
    config = __import__("cell_objects")
    # So that it is forgotten after the test.
    monkeypatch.setitem(sys.modules, "cell_objects", sys.modules.pop("cell_objects"))
    config.cell, config.rule, config.delay = config.large, config.two, fr.Fixed(2.0)
    config.Rates.decay = config.plain.speed = config.one.factor = 2.0
    config.image[7] = config.locked.table["speed"] = 2.0

    def read(x):
        import cell_objects as c

        speeds = c.plain.speed, c.locked.table["speed"], c.small.radius + x
        return [c.cell.radius, c.rule(), c.delay.value, c.Rates.decay, c.one.factor, *speeds]

    with pytest.warns(RuntimeWarning, match="cell_objects.image has another value"):
        study = fr.sweep(read, {"x": [1]}, workers=1)
    assert study["value"].values.tolist() == [[2.0] * 8]


def test_a_seeded_generator_passes_the_recheck(backend, tmp_path):
    random = np.random.default_rng(0)
    first, again = (
        fr.sweep(lambda x: random.random(), {"x": range(6)}, store=tmp_path, **backend)
        for _ in range(2)
    )
    xarray.testing.assert_identical(first, again)
