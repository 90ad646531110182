"""Find the slab that explains a record, with nothing known of it beforehand."""

from dataclasses import replace

import numpy as np

from .flash_fit import ShotFit, fit_shot
from .flash_model import Specimen
from .flash_record import Record, guess_slab
from .flash_verdict import accepted, flaw_of, judged, refuse_flawed
from .slab import HALF_RISE, rear_face


def outline(record: Record, timing: tuple[float, float]) -> ShotFit:
    """A quick fit of a slab and a baseline alone, good for the half-rise time of any specimen."""
    found = _attempt(record, *guess_slab(record), timing, plain=True)
    refuse_flawed(found)
    return found


def fit_slab(record: Record, timing: tuple[float, float] = (0.0, 0.0)) -> ShotFit:
    """Fit an opaque slab with one Biot number. `timing` is as for `fit_shot`."""
    span, biot = guess_slab(record)
    found = _attempt(record, span, biot, timing)
    if _suspect(found):
        # A large spike can lead the first guess astray, to either side.
        others = (span / 4, span * 4, record.age[-1] / 8 / HALF_RISE)
        reach = (2 * record.interval, record.age[-1])
        tries = [
            _attempt(record, other, 0.2, timing)
            for other in others
            if reach[0] < HALF_RISE * other < reach[1]
        ]
        found = _likeliest([found, *tries])
    return accepted(found)


def _attempt(
    record: Record, span: float, biot: float, timing: tuple[float, float], plain: bool = False
) -> ShotFit:
    slab = Specimen(
        rise=lambda age, diffusion_time, biot: rear_face(age / diffusion_time, biot),
        start={"diffusion_time": span, "biot": max(biot, 0.01)},
        bounds={"diffusion_time": (span / 8, span * 8), "biot": (0.0, 20.0)},
        scales={"diffusion_time": span, "biot": 0.3},
    )
    return fit_shot(record, slab, HALF_RISE * span / (1 + biot) ** 0.4, timing, plain)


def _suspect(found: ShotFit) -> bool:
    values = found.fit.values
    vague = found.fit.std["diffusion_time"] > 0.03 * values["diffusion_time"]
    odd = found.terms.overruled or values.get("step", 0.0) * values["amplitude"] < 0
    return bool(vague or odd or values["biot"] > 1.5 or flaw_of(found) or judged(found).warnings)


def _likeliest(fits: list[ShotFit]) -> ShotFit:
    """By χ² and the price of the terms, on bins and a noise that are the same for all."""
    quietest = min(fits, key=lambda found: found.fit.noise)
    record = quietest.record
    dark = (record.time < record.pulse.start) | (record.time > record.pulse.end)

    def cost(found: ShotFit) -> float:
        residual = np.where(found.thermogram.used, found.thermogram.residual, np.nan)
        bins = replace(record, signal=residual).binned(dark, record.age[-1] / 20, 32)
        misfit = np.nansum(bins.count * bins.signal**2) / quietest.fit.noise**2
        return misfit + found.terms.price(int(np.isnan(bins.signal).sum()))

    return min(fits, key=cost)
