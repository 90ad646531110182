"""One client's connection, as an emulator sees it."""

import re
import time
from collections import deque
from collections.abc import Callable, Generator
from typing import TypeVar

T = TypeVar("T")

Waiting = Generator[None, None, T]
"""Yields for as long as it has to wait, then returns its result."""

_LONGEST_MESSAGE = 1 << 16


class Line:
    def __init__(self, spoil: Callable[[bytes], tuple[bytes, float]] | None = None) -> None:
        """`spoil` gives what the faults in force make of a reply, and how long they hold it up."""
        self.inbox = bytearray()
        self.backlog = 0
        """Bytes sent that the client has yet to take."""
        self.closed = False
        self._spoil = spoil
        self._outbox: deque[tuple[float, memoryview]] = deque()

    def receive(self, data: bytes) -> None:
        if len(self.inbox) > 16 * _LONGEST_MESSAGE:
            self.inbox.clear()
        self.inbox += data

    def read(self, count: int) -> Waiting[bytes]:
        while len(self.inbox) < count:
            yield
        data = bytes(self.inbox[:count])
        del self.inbox[:count]
        return data

    def read_message(self, terminators: bytes) -> Waiting[str]:
        """The text up to any one of the terminators."""
        pattern = re.compile(b"[" + re.escape(terminators) + b"]")
        while not (found := pattern.search(self.inbox)):
            if len(self.inbox) > _LONGEST_MESSAGE:
                self.inbox.clear()
            yield
        data = yield from self.read(found.end())
        return data[:-1].decode("latin-1")

    def send(self, data: bytes, delay: float = 0.0) -> None:
        """`delay` is in wall seconds, so that replies come even while the clock stands still."""
        data, lateness = self._spoil(data) if self._spoil else (data, 0.0)
        if data and not self.closed:
            self._outbox.append((time.monotonic() + delay + lateness, memoryview(data)))
            self.backlog += len(data)

    def due_in(self) -> float:
        """Wall seconds until there is something to write."""
        return self._outbox[0][0] - time.monotonic() if self._outbox else float("inf")

    def flush(self, write: Callable[[memoryview], int]) -> None:
        """Write what is due. Whatever `write` raises leaves the rest in the queue."""
        while self.due_in() <= 0:
            due, data = self._outbox[0]
            count = write(data)
            self.backlog -= count
            if count < len(data):
                self._outbox[0] = (due, data[count:])
            else:
                self._outbox.popleft()

    def close(self) -> None:
        self.closed = True
        self.backlog = 0
        self._outbox.clear()
