"""The flash: charge, arm, fire. It is a trigger, and perhaps a charger and an oscilloscope."""

import math

import numpy as np

from ...drivers import InstrumentError, Trace
from ..clock import wall
from ..commands import Arm, Charge, Command, Fire, Limits
from ..errors import RefusedError
from ..rigfile.decode import decode
from ..streams import Column, Stream
from .actuators import ActuatorNode
from .sensors import rows_of

_PULSE_POINTS = 600
_TRACE_PATIENCE = 5.0  # seconds of the wall
_ENERGY_TOLERANCE = 1.02  # of a measured energy over the limit
_SPENT = 0.5  # a bank that holds more than this part of its charge has not fired


class FlashNode(ActuatorNode):
    def describe(self) -> None:
        settings = self.spec.settings
        parts = {settings["instruments"][name]["role"]: d for name, d in self.drivers.items()}
        self._trigger = parts["trigger"]
        self._charger, self._scope = parts.get("charger"), parts.get("oscilloscope")
        self._limits = decode(Limits, settings["limits"])
        self._charged: float | None = None
        self._armed_until = -math.inf
        # Whether the last process fired just before it died is not known.
        self._fired = math.nan if self.spec.restarted else -math.inf
        self._firing = False
        energy = Column("energy", "J", panel="Shots", style="points")
        self._shots = self.publish(Stream("flash", "table", "command", (energy,)))
        if self._scope:
            light = Column("light", "V", panel="Flash pulse")
            self._pulse = self.publish(Stream("pulse", "table", "instrument", (light,)))

    def begin(self) -> None:
        super().begin()
        if math.isnan(self._fired):
            self._fired = self.clock.now()

    def carry_out(self, command: Command) -> None:
        match command:
            case Charge(energy=energy):
                self._charge(energy)
            case Arm():
                self._arm()
            case Fire():
                self._fire()

    def _charge(self, energy: float) -> None:
        self._charged, self._armed_until = None, -math.inf
        if self._charger:
            if (held := self._charger.energy()) > energy * _ENERGY_TOLERANCE:
                raise RefusedError(
                    f"the bank already holds {held:.0f} J, and a charger cannot discharge it"
                )
            self._charger.charge(energy)
        self._charged = energy

    def _arm(self) -> None:
        if self._charged is None:
            raise RefusedError("the flash is not charged: call charge first")
        if self._scope:
            self._scope.arm()
        self._armed_until = self.clock.now() + self._limits.flash_arming

    def _fire(self) -> None:
        if self._charged is None or self._armed_until == -math.inf:
            raise RefusedError("the flash is not armed: charge, arm, then fire")
        if self.clock.now() > self._armed_until:
            raise RefusedError(f"the arming expired after {self._limits.flash_arming:g} s")
        if (left := self._fired + self._limits.flash_cool_down - self.clock.now()) > 0:
            raise RefusedError(f"the tubes must cool for {left:.1f} s more")
        energy, self._charged, self._armed_until = self._charged, None, -math.inf
        if self._charger:
            self._charger.off()
            energy = self._charger.energy()
            if energy > (self._limits.flash_energy or 0) * _ENERGY_TOLERANCE:
                raise RefusedError(f"the bank holds {energy:.0f} J, above limits.flash_energy")
        # From here the tubes may have fired whatever goes wrong, so the cool-down counts.
        self._firing, self._fired = True, self.clock.now()
        try:
            self._trigger.fire()
            self._fired = self.clock.now()
            self._record(self._fired + self._trigger.delay, energy)
        finally:
            self._firing = False

    def _record(self, instant: float, energy: float) -> None:
        self.sleep(self._trigger.delay)
        if self._scope:
            trace = self._await_trace()
            if trace.clipped:
                self.report("warning", "the pulse is clipped: widen the oscilloscope's range")
            time, light = (_thinned(values) for values in (trace.time, trace.volts))
            self._pulse.publish_rows(rows_of(self._pulse.stream, instant + time, light))
        elif self._charger:
            self.sleep(0.2)
            if self._charger.energy() > _SPENT * energy:
                raise InstrumentError("misfire: the bank is still charged; it is not tried again")
        self._shots.publish_row(instant, energy)

    def _await_trace(self) -> Trace:
        assert self._scope is not None
        deadline = wall() + _TRACE_PATIENCE
        while (trace := self._scope.poll()) is None:
            if wall() > deadline:
                raise InstrumentError(
                    "misfire: the photodiode saw no pulse; the trigger is not repeated, "
                    "and the bank may still be charged"
                )
            self.sleep(0.02 * self.spec.speed)
        return trace

    def promise(self) -> float:
        return -math.inf if self._firing else self.clock.now()

    def made_safe(self) -> None:
        if self._charged is not None:
            self.report("warning", "disarmed with the charger off; the bank may still be charged")
        self._charged, self._armed_until = None, -math.inf


def _thinned(values: np.ndarray) -> np.ndarray:
    """Means of neighbours, which keep the pulse's area and lose most of its noise."""
    size = math.ceil(len(values) / _PULSE_POINTS)
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
