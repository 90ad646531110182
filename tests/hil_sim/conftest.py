"""Emulators on a bench that the test moves by hand, with no thread and no wire."""

import numpy as np
import pytest

from thermorig.hil_sim import EMULATORS, SPECIMENS
from thermorig.hil_sim.bench import Bench
from thermorig.hil_sim.line import Line


class Client:
    def __init__(self, emulator, terminator):
        self.emulator = emulator
        self.line = Line()
        self._terminator = terminator
        self._conversation = emulator.converse(self.line)

    def exchange(self, data=b""):
        self.line.receive(data)
        next(self._conversation)
        reply = bytearray()

        def write(chunk):
            reply.extend(chunk)
            return len(chunk)

        while self.line.backlog:
            self.line.flush(write)
        return bytes(reply)

    def __call__(self, *messages):
        data = "".join(message + self._terminator for message in messages).encode()
        return self.exchange(data).decode().strip()


class Desk:
    def __init__(self, specimen="bar", **keys):
        self.bench = Bench(SPECIMENS[specimen](**keys), speed=1000)
        self.stimuli = self.bench.stimuli
        self.specimen = self.bench.specimen

    def connect(self, model, **keys):
        emulator = EMULATORS[model](**keys)
        emulator.install(self.bench, model, np.random.default_rng(0))
        return Client(emulator, "\r" if model in ("tdk-genesys", "instron") else "\n")

    def wait(self, duration):
        self.bench.run(self.bench.time + duration)

    def truth(self, name):
        return self.bench.truth()[name][0]

    def surface(self):
        return self.specimen.surface(self.bench.time) - self.specimen.ambient

    def history(self, probe, times):
        """A probe's rise above ambient."""
        read, values = self.specimen.probe(probe), []
        for time in times:
            self.bench.run(time)
            values.append(read(np.array([time]))[0] - self.specimen.ambient)
        return np.array(values)


@pytest.fixture
def make_desk():
    return Desk


@pytest.fixture
def desk():
    return Desk()
