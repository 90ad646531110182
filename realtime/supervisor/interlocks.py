"""Interlocks: a signal out of bounds trips the rig, and so does one that cannot be seen."""

import math
from collections.abc import Mapping

import numpy as np

from ..rigfile.decode import BadKeyError
from ..rigfile.model import Interlock
from ..streams import Frame, Stream
from .control import Activity
from .signals import Probe

_LEAST_SILENCE = 3.0  # seconds of the wall: on a sped-up clock, a hiccup is not a dead sensor
_SET_POINT_UNITS = {"halogen": "", "machine": "N"}


class Watch:
    """One interlock at work. Its methods return the cause of a trip, or ""."""

    def __init__(
        self, name: str, interlock: Interlock, streams: Mapping[str, Stream], speed: float
    ) -> None:
        self.name, self._rule = name, interlock
        key = f"interlocks.{name}"
        self._probe = probe = Probe(interlock.watch, streams, key)
        unit = "" if interlock.relative else None
        above, below = interlock.above, interlock.below
        self._above = math.inf if above is None else probe.threshold(above, unit)
        self._below = -math.inf if below is None else probe.threshold(below, unit)
        if self._below >= self._above:
            raise BadKeyError(key, "it would always trip: `below` must be less than `above`")
        self._least = probe.threshold(interlock.least, _SET_POINT_UNITS.get(interlock.during or ""))
        rate = probe.stream.rate
        if rate and interlock.silence < 2 / rate:
            problem = f"its stream has a sample every {1 / rate:g} s: allow at least two of those"
            raise BadKeyError(f"{key}.silence", problem)
        self._silence = max(interlock.silence / speed, _LEAST_SILENCE)
        self._speed = speed
        self._outside_since = math.inf
        self._valid_at = self._heard_at = math.nan
        self._flaw = ""

    def _activity(self, active: Mapping[str, Activity]) -> Activity | None:
        """What it is measured against; None while it does not apply."""
        if self._rule.during is None:
            return Activity(1.0, -math.inf, -math.inf)
        activity = active.get(self._rule.during)
        return activity if activity and activity.set_point >= self._least else None

    def see(
        self, frame: Frame, active: Mapping[str, Activity], now: float, delay: float = 0.0
    ) -> str:
        """`now` is the wall's time, and `delay` how long the frame was on its way, by the wall."""
        if frame.stream != self._probe.stream.name:
            return ""
        times, least, greatest = self._probe.extremes(frame)
        valid = ~np.isnan(greatest)
        # An estimator that has fallen far behind protects no better than a dead one.
        stale = delay > max(self._rule.silence, _LEAST_SILENCE)
        self._heard_at, self._flaw = now, "too late" if stale else "invalid"
        if valid.any() and not stale:
            self._valid_at = now
        if (activity := self._activity(active)) is None:
            self._outside_since = math.inf
            return ""
        scale = activity.set_point if self._rule.relative else 1.0
        above, below = self._above * scale, self._below * scale
        judged = valid & (times >= activity.steady_since + self._rule.settle)
        outside = judged & ((greatest > above) | (least < below))
        if not outside.any():
            self._outside_since = math.inf if valid.any() else self._outside_since
            return ""
        for index in np.flatnonzero(valid):
            time = float(times[index])
            self._outside_since = min(self._outside_since, time) if outside[index] else math.inf
            if time - self._outside_since >= self._rule.lasting:
                high = greatest[index] > above
                value, bound = (greatest[index], above) if high else (least[index], below)
                unit = f" {self._probe.unit}".rstrip()
                side = "above" if high else "below"
                return f"{self._rule.watch} is {value:.4g}{unit}, {side} {bound:.4g}{unit}"
        return ""

    def listen(self, active: Mapping[str, Activity], now: float) -> str:
        if math.isnan(self._valid_at) or self._activity(active) is None:
            self._valid_at = now
        if now - self._valid_at <= self._silence:
            return ""
        state = self._flaw if now - self._heard_at < self._silence / 2 else "silent"
        return f"{self._rule.watch} has been {state} for {self._silence * self._speed:.3g} s"
