"""A shot as the detector gives it: a specimen's rise, and the artefacts that come with it.

    signal = level + drift t + amplitude rise(t − delay) + step shape(t) + tail exp(−t/tail_time)

The samples from the pulse's start to the end of the spike are left out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.interpolate import CubicSpline

from .fitting import sensitivity
from .flash_record import Array, Bins, Record
from .laplace import tabulate
from .slab import Pulse, rear_face_transform

# What a further term must take off χ² to be believed; chance does that once in some thousands.
_EVIDENCE = 13.0
_MASKS = (0.0, 0.04, 0.08, 0.14, 0.22, 0.32, 0.45, 0.6)  # in half-rise times after the centroid
SLOWEST_TAIL = 0.6  # in half-rise times


def _through_the_volume(p: Array, biot: float) -> Array:
    s = np.sqrt(p)
    return 1 / (p + biot * s / np.tanh(s / 2))


def _onto_the_rear_face(p: Array, biot: float) -> Array:
    s = np.sqrt(p)
    return rear_face_transform(p, biot) * (np.cosh(s) + biot * np.sinh(s) / s)


STEPS: dict[str, Callable[[Array, float], Array]] = {
    "detector": lambda p, biot: 1 / p,
    "volume": _through_the_volume,
    "rear face": _onto_the_rear_face,
}
"""By where the light that passes the front face ends up, the transform of what it adds."""


@dataclass(frozen=True)
class Specimen:
    """A family of thermograms. Its parameters include `diffusion_time` (e²/a) and `biot`."""

    rise: Callable[..., Array]
    """Of the seconds since an instant flash, and of the parameters as keywords."""
    start: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    scales: dict[str, float]
    priors: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Means and standard deviations."""
    doubted: str = "delay"
    """The one prior that the data may overrule."""
    steps: tuple[str, ...] = tuple(STEPS)


@dataclass(frozen=True)
class Terms:
    """Which artefacts a shot has."""

    masked_until: float
    tail: bool = False
    step: str | None = None
    overruled: str | None = None

    def price(self, masked_bins: int) -> float:
        """What is added to χ² when ways of explaining a shot are compared."""
        return 2.5 * masked_bins + _EVIDENCE * (self.tail + bool(self.step) + bool(self.overruled))


class ShotModel:
    def __init__(self, specimen: Specimen, pulse: Pulse, bins: Bins, half_time: float) -> None:
        self.specimen, self.pulse, self.bins, self.half_time = specimen, pulse, bins, half_time
        # Most columns of a Jacobian leave the rise as it is.
        self._binned_rise = lru_cache(8)(lambda *items: self.rise(bins.time, dict(items)))

    def rise(self, time: Array, values: Mapping[str, float]) -> Array:
        own = {name: values[name] for name in self.specimen.start}
        return self.pulse.convolve(lambda t: self.specimen.rise(t, **own), time - values["delay"])

    def interpolated(self, record: Record, values: Mapping[str, float]) -> Callable[[Array], Array]:
        """`rise` over the span of `record`, cheap for any number of samples."""
        reach = np.arcsinh(record.age[[0, -1]] / self.half_time)
        time = self.pulse.centroid + self.half_time * np.sinh(np.linspace(reach[0], reach[1], 400))
        return CubicSpline(time, self.rise(time, values))

    def step(self, time: Array, kind: str, values: Mapping[str, float]) -> Array:
        fourier = (time - self.pulse.centroid) / values["diffusion_time"]
        shape = tabulate(lambda p: STEPS[kind](p, values["biot"]), 1e-3, fourier.max())
        return np.where(fourier > 0, shape(fourier), 0.0)

    def background(self, time: Array, terms: Terms, values: Mapping[str, float]) -> Array:
        """Everything but the rise."""
        total = values["level"] + values["drift"] * (time - self.pulse.centroid)
        if terms.step:
            total = total + values["step"] * self.step(time, terms.step, values)
        if terms.tail:
            total = total + values["tail"] * _decay(time - terms.masked_until, values["tail_time"])
        return total

    def binned(self, terms: Terms, values: Mapping[str, float]) -> Array:
        rise = self._binned_rise(*((n, values[n]) for n in (*self.specimen.start, "delay")))
        return values["amplitude"] * rise + self.background(self.bins.time, terms, values)

    def used(self, time: Array, terms: Terms) -> Array:
        return (time < self.pulse.start) | (time >= terms.masked_until)

    def choose(
        self,
        values: Mapping[str, float],
        scales: Mapping[str, float],
        priors: Mapping[str, tuple[float, float]],
        noise: float,
    ) -> tuple[Terms, dict[str, float], float]:
        """The artefacts that the data call for, starting values, and the doubt of the choice.

        Every combination is tried on the model linearised about `values`, and pays for its
        terms and for the bins that it masks. The doubt is how far the close rivals would move
        the specimen's first parameter.
        """
        time, weight = self.bins.time, np.sqrt(self.bins.count) / noise
        names = [*self.specimen.start, "delay", "level", "drift", "amplitude"]
        plain = {name: values[name] for name in names}
        bare = Terms(self.pulse.end)
        slopes = sensitivity(lambda **v: self.binned(bare, v), plain, noise, scales).jacobian
        known = np.array([[(n == name) / priors[name][1] for n in names] for name in priors])
        matrix = np.vstack([slopes * weight[:, None], known])
        gaps = [(mean - values[name]) / std for name, (mean, std) in priors.items()]
        target = np.append((self.bins.signal - self.binned(bare, plain)) * weight, gaps)

        def column(shape: Array) -> Array:
            return np.concatenate([shape * weight, np.zeros((*shape.shape[:-1], len(priors)))], -1)

        # A step cannot be told from the level without a baseline.
        kinds = self.specimen.steps if time[0] < self.pulse.start else ()
        steps = {kind: column(self.step(time, kind, values)) for kind in kinds}
        tail_times = self.half_time * np.geomspace(0.01, SLOWEST_TAIL, 40)
        tail_times = np.append(tail_times, values.get("tail_time", []))
        rivals: list[_Rival] = []
        ends = self.mask_ends()
        for until in ends:
            used = self.used(time, Terms(until))
            tails = column(_decay(time - until, tail_times[:, None])).T
            for kind, overruled in product([None, *steps], [None, self.specimen.doubted]):
                rows = np.append(used, [name != overruled for name in priors])
                basis = np.column_stack([matrix, steps[kind]] if kind else [matrix])[rows]
                terms = Terms(until, False, kind, overruled)
                rivals += _rivals(
                    terms, basis, tails[rows], target[rows], tail_times, np.sum(~used)
                )

        scores = [(r.misfit, len(time) - r.masked, r.terms.price(r.masked)) for r in rivals]
        costs = costs_of(*np.transpose(scores))
        leader = rivals[costs.argmin()].terms
        if leader.tail or leader.masked_until > ends[0]:
            # Once a spike is seen to outlast the pulse, a tail is to be expected and costs little.
            costs -= (_EVIDENCE - 3) * np.array([rival.terms.tail for rival in rivals])
        best = rivals[costs.argmin()]
        moves = np.abs([rival.move - best.move for rival in rivals])
        # Capped, since an unlikely rival that is all but singular can move it anywhere.
        odds = np.exp((costs.min() - costs) / 2)
        doubt = np.sqrt(np.average(np.minimum(moves, 4 * best.std) ** 2, weights=odds))
        step = {"step": values.get("step", 0.0)} if best.terms.step else {}
        return best.terms, plain | step | best.start, float(doubt)

    def mask_ends(self) -> list[float]:
        """Each half-way between two bins, so that it parts the samples as it parts the bins."""
        time = self.bins.time
        wanted = self.pulse.centroid + self.half_time * np.array(_MASKS)
        after = np.unique(np.searchsorted(time, np.maximum(wanted, self.pulse.end)))
        after = after[(after == after[0]) | (after < len(time) - 12)]
        edges = np.append(self.pulse.end, (time[1:] + time[:-1]) / 2)
        return np.maximum(edges[after], self.pulse.end).tolist()


def costs_of(misfits: Array, bins: Array, prices: Array) -> Array:
    """Of rival explanations. A misfit that none removes counts as noise, or masking would pay."""
    return misfits / max(1.0, np.min(misfits / np.maximum(bins, 1))) + prices


def _decay(age: Array, time_constant: Array | float) -> Array:
    return np.exp(-np.maximum(age, 0) / time_constant) * (age >= 0)


@dataclass(frozen=True)
class _Rival:
    terms: Terms
    masked: int
    misfit: float
    move: float
    std: float
    """Of the first parameter, as is `move`."""
    start: dict[str, float]


def _rivals(
    terms: Terms, basis: Array, tails: Array, target: Array, tail_times: Array, masked: int
) -> list[_Rival]:
    """The linear fit on `basis`, without a tail and with the best of `tails`."""
    # With the first column last, its factor comes out of the triangle's corner.
    span, triangle = np.linalg.qr(basis[:, ::-1])
    first = span[:, -1] / (triangle[-1, -1] or 1.0)
    left, free = (x - span @ (span.T @ x) for x in (target, tails))
    overlap, norms = left @ free, np.sum(free**2, axis=0) + 1e-12
    which = int(np.argmax(overlap**2 / norms))
    size = float(overlap[which] / norms[which])
    misfit, std = float(left @ left), float(np.linalg.norm(first))
    return [
        _Rival(terms, masked, misfit, float(first @ target), std, {}),
        _Rival(
            replace(terms, tail=True),
            masked,
            misfit - size * overlap[which],
            float(first @ (target - size * tails[:, which])),
            float(np.hypot(std, first @ tails[:, which] / np.sqrt(norms[which]))),
            {"tail": size, "tail_time": float(tail_times[which])},
        ),
    ]
