"""An infrared focal-plane array: from a field of temperatures to counts."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..specimens.base import KELVIN
from ..stimuli import Array

SATURATION = 65535
OFFSET = 1000.0
B = 3000.0
"""Kelvins: a mid-wave detector, near 4.8 µm."""

_POOL = 1 << 20


class Detector:
    """A black body gives OFFSET + a / (exp(B/T) − 1) counts, and saturates at `full_scale` °C.

    `noise` and `offset_spread` are in kelvins of a black body at 25 °C. A dead pixel is stuck at
    0 or at saturation.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        random: np.random.Generator,
        *,
        full_scale: float,
        noise: float,
        gain_spread: float,
        offset_spread: float,
        dead_pixels: int,
    ) -> None:
        self.a = (SATURATION - OFFSET) * float(np.expm1(B / (full_scale + KELVIN)))
        self._random = random
        per_kelvin = float(self._radiance(25.5) - self._radiance(24.5))
        self._gains = random.normal(1, gain_spread, shape).astype(np.float32)
        # The half count makes the truncation to integers a rounding.
        offsets = random.normal(OFFSET + 0.5, offset_spread * per_kelvin, shape)
        self._offsets = offsets.astype(np.float32)
        self._counts = np.empty(shape, np.float32)
        size = self._counts.size
        self._dead = random.choice(size, dead_pixels, replace=False)
        self._stuck_at = np.arange(dead_pixels) % 2 * SATURATION
        # Drawing fresh noise would cost several times the rest of a frame.
        self._noise = random.standard_normal(size + _POOL, np.float32) * (noise * per_kelvin)

    def expose(self, surface: Array, emissivity: float, ambient: float) -> NDArray[np.uint16]:
        """The image of a field on equal cells, which it spans exactly."""
        counts = self._counts
        reflected = (1 - emissivity) * self._radiance(ambient)
        scene = (emissivity * self._radiance(surface) + reflected).astype(np.float32)
        for axis, pixels in enumerate(counts.shape):
            scene = _resample(scene, axis, pixels)
        np.multiply(self._gains, scene, out=counts)
        counts += self._offsets
        start = self._random.integers(_POOL)
        counts += self._noise[start : start + counts.size].reshape(counts.shape)
        counts.flat[self._dead] = self._stuck_at
        return counts.clip(0, SATURATION, out=counts).astype("<u2")

    def _radiance(self, celsius: float | Array) -> Any:
        return self.a / np.expm1(B / (celsius + KELVIN))


def _resample(scene: NDArray[Any], axis: int, pixels: int) -> NDArray[Any]:
    """To the pixels' centres. A single cell is left for broadcasting."""
    if scene.shape[axis] in (1, pixels):
        return scene
    before, share = _stencil(scene.shape[axis], pixels)
    first, second = scene.take(before, axis), scene.take(before + 1, axis)
    return first + (second - first) * np.expand_dims(share, 1 - axis)


@lru_cache(maxsize=8)
def _stencil(cells: int, pixels: int) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    position = (np.arange(pixels) + 0.5) * cells / pixels - 0.5
    before = np.floor(position).clip(0, cells - 2).astype(np.intp)
    return before, (position - before).astype(np.float32)
