"""Discs for the flash method, with a thermocouple on the rear face."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..checks import not_negative, positive, within
from ..stimuli import Array
from .base import FlashedSpecimen, Signal, Truth
from .conduction import Cells, Conductor, layer

_CELLS = 112


class _Sample:
    """A stack of cells, of which each absorbs its share of the flash."""

    def __init__(self, cells: Cells, ambient: float, shares: Array | None = None) -> None:
        self._body = Conductor(cells, ambient)
        self._shares = cells.weights(0.0) if shares is None else shares
        self.rear = self._body.probe(cells.widths.sum())

    def step(self, start: float, end: float, flux: float, overheating: float) -> None:
        self._body.step(start, end, flux * self._shares, overheating)

    def truth(self, time: float) -> tuple[float, str]:
        return float(self.rear(np.array([time]))[0]), "degC"


@dataclass(kw_only=True)
class Disc(FlashedSpecimen):
    """One opaque layer that loses heat from both faces. The default is stainless steel."""

    thickness: Annotated[float, "m"] = 2e-3
    conductivity: Annotated[float, "W/m/K"] = 16.0
    heat_capacity: Annotated[float, "J/m^3/K"] = 3.75e6
    biot: float = 0.02

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self, "thickness", "conductivity", "heat_capacity")
        not_negative(self, "biot")

    def prepare(self) -> None:
        h = self.biot * self.conductivity / self.thickness
        cells = Cells(
            layer(self.thickness, _CELLS), self.conductivity, self.heat_capacity, h=(h, h)
        )
        self._sample = _Sample(cells, self.ambient)

    def step(self, start: float, end: float) -> None:
        self._sample.step(start, end, self.flux(start, end), self.stimuli.overheating)

    def probes(self) -> dict[str, Signal]:
        return {"rear": self._sample.rear} | super().probes()

    def truth(self, time: float) -> Truth:
        return {"rear": self._sample.truth(time)}

    def true_results(self) -> dict[str, float]:
        return {"diffusivity": self.conductivity / self.heat_capacity, "biot": self.biot}


@dataclass(kw_only=True)
class CoatedDisc(FlashedSpecimen):
    """A coated disc, flashed on its coating, beside a bare one of the same substrate.

    The coating absorbs light exponentially with depth; the substrate absorbs at its surface what
    gets through. The default is a resistive, slightly translucent coating with K₁ = 0.958.
    """

    thickness: Annotated[float, "m"] = 0.556e-3
    diffusivity: Annotated[float, "m^2/s"] = 3.2e-7
    transmission: float = 0.052
    effusivity_ratio: float = 0.0485
    """The coating's over the substrate's."""
    substrate_thickness: Annotated[float, "m"] = 2.12e-3
    substrate_conductivity: Annotated[float, "W/m/K"] = 16.0
    substrate_heat_capacity: Annotated[float, "J/m^3/K"] = 3.75e6
    h: Annotated[float, "W/m^2/K"] = 5.0
    """On every face. The default is radiation alone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self, "thickness", "diffusivity", "effusivity_ratio", "substrate_thickness")
        positive(self, "substrate_conductivity", "substrate_heat_capacity")
        within(self, 0, 1, "transmission")
        not_negative(self, "h")

    def prepare(self) -> None:
        k, c = self.substrate_conductivity, self.substrate_heat_capacity
        effusivity, root = self.effusivity_ratio * math.sqrt(k * c), math.sqrt(self.diffusivity)
        coating, substrate = layer(self.thickness, _CELLS), layer(self.substrate_thickness, _CELLS)
        stack = Cells(
            np.concatenate([coating, self.thickness + substrate[1:]]),
            np.repeat([effusivity * root, k], _CELLS),
            np.repeat([effusivity / root, c], _CELLS),
            h=(self.h, self.h),
        )
        light_left = np.zeros(2 * _CELLS + 1)
        light_left[: _CELLS + 1] = self.transmission ** (coating / self.thickness)
        self._samples = {
            "coated": _Sample(stack, self.ambient, -np.diff(light_left)),
            "bare": _Sample(Cells(substrate, k, c, h=(self.h, self.h)), self.ambient),
        }

    def step(self, start: float, end: float) -> None:
        for sample in self._samples.values():
            sample.step(start, end, self.flux(start, end), self.stimuli.overheating)

    def probes(self) -> dict[str, Signal]:
        return {name: sample.rear for name, sample in self._samples.items()} | super().probes()

    def truth(self, time: float) -> Truth:
        return {name: sample.truth(time) for name, sample in self._samples.items()}

    def true_results(self) -> dict[str, float]:
        substrate = self.substrate_conductivity / self.substrate_heat_capacity
        k1 = self.thickness / self.substrate_thickness * math.sqrt(substrate / self.diffusivity)
        return {
            "k1": k1,
            "transmission": self.transmission,
            "diffusivity": self.diffusivity,
            "capacity_ratio": k1 * self.effusivity_ratio,
        }
