"""One linear model fitted to every pixel of a film, from running sums."""

import numba
import numpy as np
from numpy.typing import NDArray

_BLOCK = 2048  # pixels: a block of the frame stays in the first-level cache for all its sums


@numba.njit(cache=True, nogil=True)
def _accumulate(
    frame: NDArray, row: NDArray, sums: NDArray, missed: NDArray, gaps: NDArray
) -> None:
    terms = len(row)
    values = np.empty(_BLOCK)
    for start in range(0, len(frame), _BLOCK):
        block = frame[start : start + _BLOCK]
        squares = sums[terms, start : start + _BLOCK]
        bad = 0
        for i in range(len(block)):
            known = abs(block[i]) < np.inf
            values[i] = block[i] if known else 0.0
            squares[i] += values[i] * values[i]
            bad += not known
        for term in range(terms):
            total, weight = sums[term, start : start + _BLOCK], row[term]
            for i in range(len(block)):
                total[i] += weight * values[i]
        for i in range(len(block) if bad else 0):
            if not abs(block[i]) < np.inf:
                gaps[start + i] += 1
                for j in range(terms):
                    for k in range(terms):
                        missed[start + i, j, k] += row[j] * row[k]


class PixelRegression:
    """Least squares of each pixel on regressors that all share. A NaN costs only its own pixel."""

    def __init__(self, pixels: int, terms: int) -> None:
        self.count = 0
        self.gram = np.zeros((terms, terms))
        self._sums = np.zeros((terms + 1, pixels))
        # What each pixel lacks of `gram`; the pages of pixels that lack nothing are never touched.
        self._missed = np.zeros((pixels, terms, terms))
        self._gaps = np.zeros(pixels, np.int64)
        for kind in (np.float32, np.float64):
            _accumulate(np.empty(0, kind), np.zeros(terms), self._sums, self._missed, self._gaps)

    def add(self, frame: NDArray, row: NDArray[np.float64]) -> None:
        kind = np.float32 if frame.dtype == np.float32 else np.float64
        # A read-only array is another type to numba, and would be compiled for in mid-run.
        flat = np.require(frame, kind, ["C", "W", "A"]).reshape(-1)
        _accumulate(flat, row, self._sums, self._missed, self._gaps)
        self.gram += np.outer(row, row)
        self.count += 1

    def solve(self, leading: int) -> tuple[NDArray, NDArray]:
        """Coefficients [term, pixel] and the covariance of the `leading` ones [term, term, pixel].

        Each pixel's noise is taken from its own residual. Both are NaN for a pixel that missed
        half the frames.
        """
        terms, pixels = len(self.gram), len(self._gaps)
        inverse = np.linalg.inv(self.gram)
        coefficients = inverse @ self._sums[:terms]
        covariance = np.repeat(inverse[:leading, :leading, None], pixels, axis=2)
        freedom = self.count - self._gaps - terms
        usable = (2 * self._gaps < self.count) & (freedom > 1)
        patchy = np.flatnonzero(usable & (self._gaps > 0))
        ridge = 1e-12 * np.diag(np.diag(self.gram))  # a singular pixel gets a huge variance
        inverses = np.linalg.inv(self.gram + ridge - self._missed[patchy])
        coefficients[:, patchy] = np.einsum("pjk,kp->jp", inverses, self._sums[:terms, patchy])
        covariance[..., patchy] = inverses[:, :leading, :leading].transpose(1, 2, 0)
        coefficients[:, ~usable] = np.nan
        misfit = self._sums[terms] - np.einsum("jp,jp->p", coefficients, self._sums[:terms])
        return coefficients, covariance * (np.maximum(misfit, 0) / np.maximum(freedom, 1))

    def clear(self) -> None:
        self._missed[self._gaps > 0] = 0
        self._gaps[:], self._sums[:], self.gram[:], self.count = 0, 0, 0, 0
