"""Flashed plates by finite volumes in time, which share nothing with the estimators' transforms."""

import numpy as np
from scipy.linalg import expm

CARBON = {"thickness": 2e-3, "conductivity": 0.67, "heat_capacity": 1.37e6}


def _chain(conductance, first=0.0, last=0.0):
    """The matrix of heat gained by cells in a row, joined by these conductances."""
    lost = np.r_[first, conductance] + np.r_[conductance, last]
    return np.diag(conductance, 1) + np.diag(conductance, -1) - np.diag(lost)


def laminate(gaps, light, face, *, plate=CARBON, along=0.0, biot=0.03, width=0.0, frames=240):
    """Times and rises of a face, flashed at 0 and filmed at 200 frames for each e²/a.

    `gaps` lists (mask, reduced resistance, reduced depth); `along` is the in-plane diffusivity
    times e²/a, in pixels²; `width` is the pulse's, in frames.
    """
    cells, step = 50, 1 / 400
    kinds = np.zeros(light.shape, int)
    propagators = []
    for number, (mask, resistance, depth) in enumerate([(kinds == 0, 0, 0.5), *gaps]):
        kinds[mask] = number
        conductance = np.full(cells - 1, float(cells))
        conductance[round(depth * cells) - 1] = 1 / (1 / cells + resistance)
        propagators.append(np.float32(expm(_chain(conductance, biot, biot) * cells * step)))
    rows, columns = (np.float32(expm(_chain(np.ones(n - 1)) * along * step)) for n in light.shape)
    field = np.zeros((cells, *light.shape), np.float32)
    lit, film = max(round(2 * width), 1), []
    for index in range(2 * frames):
        field[0] += light * cells / lit * (index < lit) + 1e-9  # no slow subnormal numbers
        new = np.tensordot(propagators[0], field, 1)
        for number, propagator in enumerate(propagators[1:], 1):
            new[:, kinds == number] = propagator @ field[:, kinds == number]
        field = rows @ new @ columns if along else new
        if index % 2 == 0:
            outer, inner = field[:2] if face == "front" else field[:-3:-1]
            film.append((9 * outer - inner) / 8)
    diffusion_time = plate["thickness"] ** 2 * plate["heat_capacity"] / plate["conductivity"]
    time = (np.arange(-10, frames) * 2 + 1 + 0.5 * (lit > 1)) * step * diffusion_time
    return time, np.concatenate([np.zeros((10, *light.shape), np.float32), film])


def disc(shape, row, column, diameter):
    rows, columns = np.indices(shape)
    return np.hypot(rows - row, columns - column) <= diameter / 2


def strip(along, through, *, thickness, length, biot, holder, light, width, time, points=100):
    """x and the rear face's rise [time, x] of a strip whose edges lose heat to a holder.

    `holder` is the edges' conductance over k, in 1/m, and `width` the pulse's, in seconds.
    """
    layers, dx = 60, length / points
    x, dz = (np.arange(points) + 0.5) * dx, thickness / layers
    loss = dz / (thickness / biot + dz / 2)
    depth = np.linalg.eigh(_chain(np.ones(layers - 1), loss, loss) * through / dz**2)
    plane = _chain(np.ones(points - 1), holder * dx, 0.4 * holder * dx) * along / dx**2
    plane = np.linalg.eigh(plane)
    rates = depth.eigenvalues[:, None] + plane.eigenvalues
    since = np.maximum(time, 0)[:, None, None]
    growth = np.exp(rates * since)
    if width:
        growth = (growth - np.exp(rates * np.maximum(since - width, 0))) / (rates * width)
    across = layers * depth.eigenvectors[0] * depth.eigenvectors[-1]
    return x, (across @ growth) * (light(x / length) @ plane.eigenvectors) @ plane.eigenvectors.T
