"""Radiation through a row of glass cells, by discrete ordinates."""

from collections.abc import Sequence

import numpy as np

from ..stimuli import Array
from .base import KELVIN

_ORDINATES = 16


class Glow:
    """Grey bands, then an opaque range. The first cell's diffuse face looks at a black mould,
    and the last cell ends in a mirror. Each cell is at one temperature, so cells must be thin."""

    def __init__(
        self, widths: Array, bands: Sequence[tuple[float, float]], index: float, emissivity: float
    ) -> None:
        sources = np.eye(len(widths) + 1)
        opaque = np.zeros_like(sources)
        opaque[0] = emissivity * (sources[1] - sources[0])
        clear = [index**2 * _trace(k * widths, emissivity / index**2) for _, k in bands]
        self._fluxes = np.hstack([*clear, opaque])
        self._edges = np.array([wavelength for wavelength, _ in bands])
        # Planck's law, integrated from the long waves up, against x = hc/λkT.
        self._x = np.linspace(0, 40, 8001)
        middles = (self._x[1:] + self._x[:-1]) / 2
        beyond = np.append(0, np.cumsum(middles**3 / np.expm1(middles)))
        self._below = 1 - beyond / beyond[-1]

    def toward_mould(self, temperatures: Array) -> Array:
        """W/m² across each face, given the °C of the mould and then of each cell."""
        kelvin = temperatures + KELVIN
        below = np.interp(0.01438777 / np.outer(self._edges, kelvin), self._x, self._below)
        shares = np.diff(below, axis=0, prepend=0.0, append=1.0)
        return self._fluxes @ np.ravel(5.670374e-8 * kelvin**4 * shares)


def _trace(depths: Array, passing: float) -> Array:
    """[face, source]: follow rays in from the face, to the mirror and back."""
    roots, weights = np.polynomial.legendre.leggauss(_ORDINATES)
    cosines = (roots + 1) / 2
    weights = weights * cosines
    count = len(depths)
    sources = np.eye(count + 2)  # the mould, the cells, and what leaves the face inward
    rays = np.tile(sources[-1], (_ORDINATES, 1))
    net = np.zeros((count + 1, count + 2))
    for sign, cells in ((-1, range(count)), (1, reversed(range(count)))):
        for cell in cells:
            if sign < 0:
                net[cell] -= weights @ rays
            rays += -np.expm1(-depths[cell] / cosines)[:, None] * (sources[cell + 1] - rays)
            if sign > 0:
                net[cell] += weights @ rays
    leaving = passing * sources[0] + (1 - passing) * (weights @ rays)
    net[:, :-1] += np.outer(net[:, -1], leaving[:-1] / (1 - leaving[-1]))
    return net[:, :-1]
