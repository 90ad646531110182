"""A steel bar in the grips of a fatigue machine, under a halogen lamp."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from ..checks import not_negative, positive, within
from ..stimuli import Array
from .base import KELVIN, Signal, Specimen, Truth
from .conduction import Cells, Conductor

_CELLS = 160
_ROUNDING = 2e6
"""Pa: the width of the knee at the fatigue limit."""
_CRACK_WIDTH = 2e-3
_CRACK_GAIN = 20.0
"""The crack's peak source at rupture, over the gauge length's."""


@dataclass(kw_only=True)
class Bar(Specimen):
    """c ∂T/∂t = k T″ − h (P/S)(T − Tₐ) + φ/e + f·d(σ)·shape(x) − α T dσ/dt, with Robin ends.

    The dissipation per cycle d is `weak_slope` × σ, plus `steep_slope` × (σ − `fatigue_limit`)
    above the limit. The alternating part of the thermoelastic term is taken as adiabatic; the
    camera sees it, and thermocouples are too slow to.
    """

    length: Annotated[float, "m"] = 0.1838
    width: Annotated[float, "m"] = 0.01
    thickness: Annotated[float, "m"] = 0.01
    conductivity: Annotated[float, "W/m/K"] = 45.0
    heat_capacity: Annotated[float, "J/m^3/K"] = 3.543e6
    expansion: Annotated[float, "1/K"] = 1.2e-5
    h_side: Annotated[float, "W/m^2/K"] = 16.0
    conductance_start: Annotated[float, "W/m^2/K"] = 1700.0
    conductance_end: Annotated[float, "W/m^2/K"] = 750.0
    grip_drift: Annotated[float, "K"] = 0.2
    """How far the grips wander from ambient, over about an hour."""
    lamp_flux: Annotated[float, "W/m^2"] = 700.0
    """Absorbed at the centre of the spot, at full light."""
    lamp_centre: Annotated[float, "m"] = 0.092
    lamp_width: Annotated[float, "m"] = 0.04
    """The standard deviation of the Gaussian spot."""
    fatigue_limit: Annotated[float, "Pa"] = 180e6
    weak_slope: Annotated[float, "J/m^3/Pa"] = 8e-6
    steep_slope: Annotated[float, "J/m^3/Pa"] = 1.5e-4
    gauge_start: Annotated[float, "m"] = 0.060
    gauge_end: Annotated[float, "m"] = 0.124
    crack_after: float | None = None
    """Cycles above the fatigue limit before a crack starts. Left out, none does."""
    crack_life: float = 5000.0
    """Further cycles above the limit until rupture."""
    crack_position: Annotated[float, "m"] = 0.1

    takes: ClassVar[tuple[str, ...]] = ("lamp", "load")

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self, "length", "width", "thickness", "conductivity", "heat_capacity")
        positive(self, "lamp_width", "fatigue_limit", "crack_life")
        not_negative(self, "h_side", "conductance_start", "conductance_end", "grip_drift")
        not_negative(self, "lamp_flux", "weak_slope", "steep_slope", "crack_after")
        within(self, -1e-3, 1e-3, "expansion")
        within(self, -self.length, 2 * self.length, "lamp_centre")
        within(self, 0, self.length, "gauge_start")
        within(self, self.gauge_start + self.length / _CELLS, self.length, "gauge_end")
        if self.crack_after is not None:
            within(self, 0, self.length, "crack_position")

    def prepare(self) -> None:
        self._section = self.width * self.thickness
        cells = Cells(
            np.linspace(0, self.length, _CELLS + 1),
            self.conductivity,
            self.heat_capacity,
            h=(self.conductance_start, self.conductance_end),
            side_loss=self.h_side * 2 * (self.width + self.thickness) / self._section,
        )
        self._body = Conductor(cells, self.ambient)
        x = cells.centres
        spot = _gaussian(x - self.lamp_centre, self.lamp_width)
        self._lamp_source = self.lamp_flux * spot / self.thickness
        beyond_gauge = x - np.clip(x, self.gauge_start, self.gauge_end)
        self._in_gauge = beyond_gauge == 0
        self._shape = _gaussian(beyond_gauge, self.length / 10)
        self._crack_shape = _gaussian(x - self.crack_position, _CRACK_WIDTH)
        self._crack_share = float(self._crack_shape[self._in_gauge].mean())
        self._damaging_cycles = 0.0
        self._mean_load = 0.0
        self._plateau = _Plateau()

    def step(self, start: float, end: float) -> None:
        actuator, cells = self.stimuli.actuator, self._body.cells
        if self._growth() >= 1:
            actuator.broken = True
        waveform = actuator.waveform
        source = self._source() + self.stimuli.lamp.mean_light * self._lamp_source
        power = source * cells.widths
        if change := waveform.mean - self._mean_load:
            power += cells.capacities * self._thermoelastic(change) / (end - start)
            self._mean_load = waveform.mean
        power[[0, -1]] += cells.end_conductances * self._grip_rises((start + end) / 2)
        self._body.step(start, end, power, self.stimuli.overheating)
        self._plateau.follow(self._stress(), self._gauge_dissipation(), end - start)
        if self._stress() > self.fatigue_limit:
            self._damaging_cycles += waveform.frequency * (end - start)

    def probes(self) -> dict[str, Signal]:
        return super().probes() | {
            "grip_start": lambda times: self.ambient + self._grip_rises(times)[0],
            "grip_end": lambda times: self.ambient + self._grip_rises(times)[1],
            "centre": self._body.probe(self.length / 2),
        }

    def surface(self, time: float) -> Array:
        actuator = self.stimuli.actuator
        alternating = actuator.load(np.array([time]))[0] - actuator.waveform.mean
        return (self._body.temperatures() + self._thermoelastic(alternating))[None, :]

    def truth(self, time: float) -> Truth:
        ends = self._body.temperatures()[[0, -1]] - self.ambient
        fluxes = self._body.cells.end_conductances * (ends - self._grip_rises(time))
        return {
            "stress_amplitude": (self._stress(), "Pa"),
            "flux_start": (float(fluxes[0]), "W/m^2"),
            "flux_end": (float(fluxes[1]), "W/m^2"),
            "conductance_start": (self.conductance_start, "W/m^2/K"),
            "conductance_end": (self.conductance_end, "W/m^2/K"),
            "dissipation": (self._gauge_dissipation(), "J/m^3"),
            "source": (self._source(), "W/m^3"),
        }

    def true_results(self) -> dict[str, float]:
        return {
            "conductance_start": self.conductance_start,
            "conductance_end": self.conductance_end,
            "fatigue_limit": self.fatigue_limit,
            "dissipation": self._plateau.dissipation,
            "stress_amplitude": self._plateau.stress,
        }

    def _stress(self) -> float:
        return self.stimuli.actuator.waveform.amplitude / self._section

    def _sound_dissipation(self) -> float:
        if not (stress := self._stress()):
            return 0.0
        excess = _ROUNDING * float(np.logaddexp(0, (stress - self.fatigue_limit) / _ROUNDING))
        return self.weak_slope * stress + self.steep_slope * excess

    def _growth(self) -> float:
        """Of the crack: 0 when it starts, 1 at rupture."""
        if self.crack_after is None:
            return 0.0
        return max(0.0, self._damaging_cycles - self.crack_after) / self.crack_life

    def _crack_peak(self) -> float:
        return _CRACK_GAIN * self._growth() ** 2

    def _gauge_dissipation(self) -> float:
        return self._sound_dissipation() * (1 + self._crack_peak() * self._crack_share)

    def _source(self) -> Array:
        level = self._sound_dissipation() * self.stimuli.actuator.waveform.frequency
        return level * (self._shape + self._crack_peak() * self._crack_shape)

    def _thermoelastic(self, load: float) -> Array:
        """The adiabatic change of temperature when this load is added."""
        kelvins = self._body.temperatures() + KELVIN
        return kelvins * (-self.expansion * load / self._section / self.heat_capacity)

    def _grip_rises(self, time: float | Array) -> Array:
        return self.grip_drift * np.array([np.sin(time / 500), -0.6 * np.sin(time / 700)])


def _gaussian(distance: Array, deviation: float) -> Array:
    return np.exp(-0.5 * (distance / deviation) ** 2)


class _Plateau:
    """The last stress amplitude that was held steady, and the dissipation at the end of it.

    A ramp is a staircase, and a busy host may dwell on any stair. One on the way up is soon
    replaced by the top; one on the way down must last half as long as the plateau before it.
    """

    def __init__(self) -> None:
        self.stress = self.dissipation = self._length = 0.0
        self._present = self._held = 0.0

    def follow(self, stress: float, dissipation: float, duration: float) -> None:
        if not math.isclose(stress, self._present, rel_tol=1e-6):
            self._present, self._held = stress, 0.0
        self._held += duration
        needed = max(2.0, self._length / 2 if stress < self.stress else 0.0)
        # A generator's smallest amplitude is not zero, and is no test.
        if self._held >= needed and stress > 1e6:
            self.stress, self.dissipation, self._length = stress, dissipation, self._held
