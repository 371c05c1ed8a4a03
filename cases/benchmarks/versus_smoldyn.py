"""The splitting probability and mean time in the 3D shell to 1%, beside Smoldyn's particles.

Smoldyn's error is a bias from its time step and a sampling error. Each gets an equal share of a
root-mean-square error of 1%, which is its cheapest way there.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .measure import measure, row

SHARE = 0.01 / np.sqrt(2)
CONFIGURATION = """
dim 3
random_seed 1
boundaries 0 -3.5 3.5
boundaries 1 -3.5 3.5
boundaries 2 -3.5 3.5
boxsize 0.35
species free caught
difc free 1
time_start 0
time_stop 4
time_step {step}
start_surface nucleus
rate_internal free fsoln front 1 caught
panel sph 0 0 0 1 20 20
end_surface
start_surface membrane
action free both absorb
panel sph 0 0 0 3 20 20
end_surface
mol {count} free 1.5 0 0
output_files counts.txt
cmd N 100 molcount counts.txt
end_file
"""


def _answer(passage: fr.FirstPassage) -> Array:
    return np.array([passage.splitting[0], passage.mfpt])


def ours() -> Array:
    return _answer(fr.Search(fr.shell(1, 3), ["inner", "outer"]).solve([1.5, 0, 0], tol=1e-2))


def theirs(count: int, step: float) -> Array:
    import smoldyn

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shell.txt")
        path.write_text(CONFIGURATION.format(count=count, step=step))
        simulation = smoldyn.Simulation.fromFile(str(path), "q")
        simulation.runSim()
        times, free, caught = np.loadtxt(Path(folder, "counts.txt")).T
    return np.array([caught[-1] / (count - free[-1]), np.trapezoid(free, times) / count])


def run() -> None:
    print("3D shell, splitting probability and mean time to 1%")
    true = _answer(fr.exact.shell(1, 3, 1.5))

    def bias(step: float) -> float:
        # Checking for capture only after each step moves a wall back by 0.5826 rms steps.
        shift = 0.5826 * np.sqrt(2 * step)
        return float(abs(_answer(fr.exact.shell(1 - shift, 3 + shift, 1.5)) / true - 1).max())

    step = brentq(lambda step: bias(step) - SHARE, 1e-9, 1e-2)
    count = int(1 / SHARE**2)
    peer, own = measure(theirs, count, step, libraries=("smoldyn",)), measure(ours)
    row(f"Smoldyn, {count:,} particles, step {step:.1e}", peer, abs(peer.result / true - 1).max())
    ratio = f"{peer.seconds / own.seconds:.3g} × Smoldyn's speed"
    row("fem_resacc, tol=0.01", own, abs(own.result / true - 1).max(), ratio)
