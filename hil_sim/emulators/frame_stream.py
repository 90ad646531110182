"""An infrared camera that serves thermorig's frame stream."""

import json
import math
import struct
from dataclasses import dataclass
from typing import Annotated

from ..checks import not_negative, positive, within
from ..line import Line, Waiting
from .base import Emulator
from .detector import OFFSET, SATURATION, B, Detector

_HEADER = struct.Struct("<4sIQQ")


@dataclass(kw_only=True)
class FrameStream(Emulator):
    """From its first `START` the camera runs freely, so frame ids show what a client has missed.

    A frame is a snapshot at the instant of its time stamp.
    """

    rows: int = 24
    columns: int = 160
    rate: Annotated[float, "Hz"] = 25.0
    noise: Annotated[float, "K"] = 0.02
    gain_spread: float = 0.001
    offset_spread: Annotated[float, "K"] = 0.02
    dead_pixels: int = 3
    full_scale: Annotated[float, "degC"] = 120.0
    """The black body that saturates it. A higher one makes the quantisation coarser."""
    clock_drift: float = 25e-6
    buffer_bytes: int = 256 << 20
    """Frames that a client has not taken wait here; beyond it they are dropped."""

    def __post_init__(self) -> None:
        within(self, 1, 4096, "rows", "columns")
        positive(self, "rate", "buffer_bytes")
        not_negative(self, "noise", "gain_spread", "offset_spread")
        within(self, 0, self.rows * self.columns, "dead_pixels")
        within(self, 30, 3000, "full_scale")
        within(self, -0.01, 0.01, "clock_drift")

    def wire(self) -> None:
        specimen = self.bench.specimen
        if specimen.surface(self.bench.time) is None:
            probes = ", ".join(specimen.probes())
            raise ValueError(f"the specimen has no face for a camera; it has the probes {probes}")
        self._detector = Detector(
            (self.rows, self.columns),
            self.random,
            full_scale=self.full_scale,
            noise=self.noise,
            gain_spread=self.gain_spread,
            offset_spread=self.offset_spread,
            dead_pixels=self.dead_pixels,
        )

    def can_suffer(self, kind: str) -> bool:
        return kind in ("dropped_frames", "camera_restart")

    def power_on(self) -> None:
        self.cancel_plans()
        self._booted = self.bench.time
        self._first_frame = math.inf
        self._viewers: set[Line] = set()

    def converse(self, line: Line) -> Waiting[None]:
        line.send(json.dumps(self._greeting()).encode() + b"\n")
        while True:
            command = (yield from line.read_message(b"\n")).strip()
            if command == "STOP":
                self._viewers.discard(line)
            elif command == "START":
                self._viewers.add(line)
                if self._first_frame == math.inf:
                    self._first_frame = self.bench.time
                    self._take(0)

    def _greeting(self) -> dict[str, object]:
        return {
            "protocol": "thermorig-frames",
            "version": 1,
            "model": "thermorig simulated camera",
            "serial": "00000000",
            "rows": self.rows,
            "columns": self.columns,
            "rate": self.rate,
            "dtype": "<u2",
            "calibration": {
                "kind": "planck",
                "a": self._detector.a,
                "b": B,
                "offset": OFFSET,
                "saturation": SATURATION,
            },
        }

    def _take(self, number: int) -> None:
        pace = 1 + self.clock_drift
        following = self._first_frame + (number + 1) / self.rate / pace
        self.plan(following, lambda: self._take(number + 1))
        self._viewers = {line for line in self._viewers if not line.closed}
        ready = [line for line in self._viewers if line.backlog < self.buffer_bytes]
        if not ready or self.suffering("dropped_frames"):
            return
        specimen, time = self.bench.specimen, self.bench.time
        surface = specimen.surface(time)
        assert surface is not None
        image = self._detector.expose(surface, specimen.emissivity, specimen.ambient)
        stamp = round((time - self._booted) * pace * 1e9)
        frame = _HEADER.pack(b"TRFS", image.nbytes, number, stamp) + image.data
        for line in ready:
            line.send(frame)
