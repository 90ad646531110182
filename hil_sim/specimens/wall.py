"""A wall with a buried thermocouple, heated on its front face."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from ..checks import not_negative, positive, within
from .base import Signal, Specimen, Truth
from .conduction import Cells, Conductor


@dataclass(kw_only=True)
class Wall(Specimen):
    """A slab whose front takes a prescribed net flux, plus the lamp's, and whose rear is cooled.

    The flux is linear between the points (`times`, `fluxes`) and constant beyond them. A time
    given twice makes a jump.
    """

    thickness: Annotated[float, "m"] = 0.01
    conductivity: Annotated[float, "W/m/K"] = 13.5
    heat_capacity: Annotated[float, "J/m^3/K"] = 7850.0 * 490.0
    rear_h: Annotated[float, "W/m^2/K"] = 13.5
    depth: Annotated[float, "m"] = 4.45e-3
    times: list[Annotated[float, "s"]] = field(
        default_factory=lambda: [20.0, 80.0, 140.0, 170.0, 230.0, 230.0]
    )
    fluxes: list[Annotated[float, "W/m^2"]] = field(
        default_factory=lambda: [0.0, 10e3, 10e3, 4e3, 4e3, 0.0]
    )
    lamp_flux: Annotated[float, "W/m^2"] = 5000.0
    """Absorbed at full light."""

    takes: ClassVar[tuple[str, ...]] = ("lamp",)

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self, "thickness", "conductivity", "heat_capacity")
        not_negative(self, "rear_h", "lamp_flux")
        within(self, 0, self.thickness, "depth")
        if len(self.fluxes) != len(self.times) or not np.isfinite(self.fluxes).all():
            raise ValueError(
                f"fluxes is {self.fluxes}; expected a number for each of {len(self.times)} times"
            )
        if not (np.isfinite(self.times).all() and (np.diff(self.times) >= 0).all()):
            raise ValueError(f"times is {self.times}; expected times in rising order")

    def prepare(self) -> None:
        faces = self.thickness * np.linspace(0, 1, 81) ** 1.5  # fine enough for a surface probe
        cells = Cells(faces, self.conductivity, self.heat_capacity, h=(0.0, self.rear_h))
        self._body = Conductor(cells, self.ambient)
        self._front = cells.weights(0.0)
        self._times = np.array(self.times or [0.0], dtype=float)
        self._fluxes = np.array(self.fluxes or [0.0], dtype=float)

    def step(self, start: float, end: float) -> None:
        # The flux is linear between knots, so its mean over each piece is its middle value.
        origin = self.stimuli.origin
        times = self._times + origin
        knots = times[(times > start) & (times < end)]
        edges = np.concatenate([[start], knots, [end]])
        middles = np.interp((edges[:-1] + edges[1:]) / 2 - origin, self._times, self._fluxes)
        flux = middles @ np.diff(edges) / (end - start)
        flux += self.lamp_flux * self.stimuli.lamp.mean_light
        self._body.step(start, end, flux * self._front, self.stimuli.overheating)

    def probes(self) -> dict[str, Signal]:
        return {"temperature": self._body.probe(self.depth)} | super().probes()

    def truth(self, time: float) -> Truth:
        flux = float(np.interp(time - self.stimuli.origin, self._times, self._fluxes))
        return {"flux": (flux + self.lamp_flux * self.stimuli.lamp.light, "W/m^2")}
