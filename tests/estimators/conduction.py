"""Witnesses for the sequential estimators, which share nothing with their modal models."""

import gc
import pickle
import tracemalloc

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import erfc


def ramp_response(time, depth, conductivity, heat_capacity):
    """The rise in a semi-infinite body under a flux that grows by 1 W/m² a second from time 0."""
    time, diffusivity = np.maximum(time, 1e-30), conductivity / heat_capacity
    z = depth / np.sqrt(4 * diffusivity * time)
    first = np.exp(-(z**2)) / np.sqrt(np.pi) - z * erfc(z)
    second = (erfc(z) - 2 * z * first) / 4
    third = (first - 2 * z * second) / 6
    return 8 * np.sqrt(diffusivity) * time**1.5 * third / conductivity


def solve(
    time,
    x,
    *,
    length,
    conductivity,
    heat_capacity,
    initial=lambda x: 20.0 + 0 * x,
    h=lambda t: (0.0, 0.0),
    grips=lambda t: (20.0, 20.0),
    ambient=lambda t: 20.0,
    side_loss=0.0,
    source=lambda x, t: 0.0,
    velocity=lambda x, t: 0.0,
    front_flux=lambda t: 0.0,
    substeps=2,
):
    """Temperatures [time, x] by central differences and the implicit midpoint rule."""
    nodes, dx = np.linspace(0, length, 241, retstep=True)
    cell = np.full(len(nodes), dx)
    cell[[0, -1]] /= 2
    field, rows = initial(nodes), [initial(np.asarray(x, dtype=float))]
    for start, step in zip(time, np.diff(time) / substeps, strict=False):
        for t in start + step * (np.arange(substeps) + 0.5):
            flow = heat_capacity * velocity(nodes, t) / 2 + 0 * nodes
            bands = np.zeros((3, len(nodes)))
            bands[0, 1:] = -conductivity / dx + flow[:-1]
            bands[2, :-1] = -conductivity / dx - flow[1:]
            bands[1, :-1] -= bands[0, 1:]
            bands[1, 1:] -= bands[2, :-1]
            bands[1] += cell * (2 * heat_capacity / step + side_loss)
            bands[1, [0, -1]] += h(t)
            load = 2 * heat_capacity / step * field + side_loss * ambient(t) + source(nodes, t)
            load *= cell
            load[[0, -1]] += np.multiply(h(t), grips(t)) + np.array([front_flux(t), 0])
            field = 2 * solve_banded((1, 1), bands, load, check_finite=False) - field
        rows.append(np.interp(x, nodes, field))
    return np.array(rows)


def coverage(errors, stds):
    return np.mean(np.abs(errors) < 1.96 * np.asarray(stds))


def growth(estimator, feed):
    """Bytes gained while `feed` runs: by the estimator's own state, and by the whole process."""
    before = len(pickle.dumps(estimator))
    tracemalloc.start()
    try:
        feed()
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    return len(pickle.dumps(estimator)) - before, held
