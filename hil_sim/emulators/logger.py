"""The reading memory that Keysight's scanner and multimeter have in common."""

from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar

from .scpi import Handler, ScpiEmulator
from .scpi_syntax import Number, Request, ScpiError, block

_CAPACITY = 50_000
_COUNT = Number(1, 1, 2_000_000, "d")


class Logger(ScpiEmulator):
    """Measures from `INIT` until its count is reached, overwriting the oldest when full."""

    overflow_bit: ClassVar[int]

    @abstractmethod
    def begin(self) -> None:
        """Start to measure, or to wait for a trigger."""

    @abstractmethod
    def trigger(self, source: str) -> bool:
        """False if it was not waiting for one from this source."""

    @abstractmethod
    def show(self, reading: Any) -> str: ...

    def commands(self) -> dict[str, Handler]:
        return {
            "INITiate[:IMMediate]": self._initiate,
            "ABORt": self._abort,
            "*TRG": self._bus_trigger,
            "DATA:POINts?": lambda _: f"{len(self.memory):+d}",
            "DATA:REMove?": self._remove,
            "R?": self._drain,
            "FETCh?": self._fetch,
            "READ?": self._read,
        }

    def reset(self) -> None:
        super().reset()
        self.running = self._reading = False
        self.memory: deque[Any] = deque(maxlen=_CAPACITY)

    def busy(self) -> bool:
        return self.running

    def store(self, readings: Sequence[Any]) -> None:
        if len(self.memory) + len(readings) > _CAPACITY:
            self.questionable |= 1 << self.overflow_bit
        self.memory.extend(readings)

    def _initiate(self, request: Request) -> None:
        if self.running:
            raise ScpiError(-213)
        self.begin()
        self.memory.clear()
        self.questionable = 0
        self.running = True

    def _abort(self, request: Request) -> None:
        self.running = self._reading = False

    def _bus_trigger(self, request: Request) -> None:
        if not self.trigger("BUS"):
            raise ScpiError(-211)

    def _pop(self, count: int) -> str:
        return ",".join([self.show(self.memory.popleft()) for _ in range(count)])

    def _remove(self, request: Request) -> str:
        count = int(_COUNT.parse(request[0]))
        if count > len(self.memory):
            raise ScpiError(-222)  # Assumed: the code.
        return self._pop(count)

    def _drain(self, request: Request) -> bytes:
        most = int(_COUNT.parse(request[0])) if request.arguments else _CAPACITY
        return block(self._pop(min(most, len(self.memory))).encode())

    def _fetch(self, request: Request) -> str:
        self.wait(request)
        if not self.memory:
            raise ScpiError(-230)
        return ",".join(map(self.show, self.memory))

    def _read(self, request: Request) -> str:
        if not self._reading:  # else this is the same command, tried again
            self._initiate(request)
            self._reading = True
        self.wait(request)
        self._reading = False
        return self._fetch(request)
