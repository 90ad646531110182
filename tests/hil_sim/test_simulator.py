"""Over real sockets and pseudo-terminals, with clients written by others, and with faults."""

import socket
import struct
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import serial

from thermorig.hil_sim import EMULATORS, SPECIMENS, Fault, Simulator
from thermorig.hil_sim.ports import HAS_PTYS

approx = pytest.approx
needs_ptys = pytest.mark.skipif(not HAS_PTYS, reason="this client opens only real serial ports")

MODELS = {
    "generator": "keysight-33500b",
    "photodiode": "thorlabs-pm100",
    "supply": "tdk-genesys",
    "dmx": "enttec-dmx",
    "scanner": "keysight-34970a",
    "camera": "frame-stream",
}


class Clock:
    """Stands still until the test moves it."""

    now = 0.0

    def __call__(self):
        return self.now


class Rig:
    def __init__(self, stack, speed=100, seed=0):
        self.clock, self._stack = Clock(), stack
        instruments = {name: EMULATORS[model]() for name, model in MODELS.items()}
        self.simulator = stack.enter_context(
            Simulator(SPECIMENS["bar"](), instruments, clock=self.clock, speed=speed, seed=seed)
        )
        self.addresses = self.simulator.addresses

    def connect(self, name):
        if not self.addresses[name].startswith("TCPIP"):
            return self._stack.enter_context(
                serial.serial_for_url(self.addresses[name], timeout=30)
            )
        _, host, port, _ = self.addresses[name].split("::")
        with socket.create_connection((host, int(port)), timeout=30) as link:
            return self._stack.enter_context(link.makefile("rwb"))

    def pymeasure(self, kind, name, **options):
        address = self.addresses[name]
        if address.startswith("TCPIP"):
            options |= {"read_termination": "\n", "write_termination": "\n"}
        else:
            address = f"ASRL{address}::INSTR"
        instrument = kind(address, visa_library="@py", timeout=30_000, **options)
        self._stack.callback(instrument.adapter.close)
        return instrument

    def inject(self, kind, instrument=None, **keys):
        self.simulator.inject(Fault(kind=kind, instrument=instrument, **keys))

    def truth_after(self, duration):
        """Move the clock, by a whole number of half seconds, and wait for the bench."""
        self.clock.now += duration
        return until(lambda: [r for t, r in self.simulator.drain_truth() if t == self.clock.now])[0]


def until(condition):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return result


def ask(link, message):
    link.write(message + b"\n")
    link.flush()
    return link.readline()


def frame(link):
    magic, size, number, stamp = struct.unpack("<4sIQQ", link.read(24))
    assert magic == b"TRFS"
    return number, stamp, link.read(size)


def start_camera(rig):
    camera = rig.connect("camera")
    assert b"thermorig-frames" in ask(camera, b"START")
    return camera, frame(camera)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def rig(stack):
    return Rig(stack)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_drives_the_generator(rig):
    from pymeasure.instruments.agilent import Agilent33500

    generator = rig.pymeasure(Agilent33500, "generator")
    generator.ch_1.output_load = "INF"
    generator.shape, generator.frequency, generator.amplitude_unit = "SIN", 10, "VPP"
    generator.amplitude, generator.ch_1.offset, generator.output = 8, 1.2, True
    assert (generator.ch_1.frequency, generator.voltage_high, generator.output) == (10, 5.2, True)
    assert generator.check_errors() == []
    truth = rig.truth_after(1)
    assert (truth["load_amplitude"], truth["load_mean"]) == approx((10e3, 3e3))


@needs_ptys
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_lights_the_lamp_and_reads_the_photodiode(rig, caplog):
    from pymeasure.instruments.tdk import TDK_Gen40_38
    from pymeasure.instruments.thorlabs import ThorlabsPM100USB

    supply = rig.pymeasure(TDK_Gen40_38, "supply")
    photodiode = rig.pymeasure(ThorlabsPM100USB, "photodiode")
    supply.remote, supply.over_voltage, supply.current_setpoint = "REM", 40, 30
    supply.voltage_setpoint, supply.output_enabled = 36, True
    photodiode.wavelength = 900
    assert (supply.id, supply.mode, supply.voltage) == (["LAMBDA", "GEN40-38"], "CV", 36)
    rig.truth_after(5)
    assert (photodiode.wavelength, photodiode.power) == (900, approx(1e-3, rel=0.01))
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


@needs_ptys
def test_dmxenttecpro_lights_a_lamp_that_stays_on(rig):
    from DMXEnttecPro import Controller

    with closing(Controller(rig.addresses["dmx"])) as dmx:
        dmx.set_dmx_parameters(output_rate=30)
        dmx.set_channel(1, 255, submit_after=True)
    until(lambda: rig.truth_after(0.5)["light"] > 0.999)
    link = rig.connect("dmx")
    link.write(bytes.fromhex("7e0302000000e7"))
    assert link.read(10)[-2] == 30
    assert rig.truth_after(60)["light"] == approx(1)


def test_a_late_simulator_gives_the_same_frames(stack):
    def film(jumps, seed=0):
        rig = Rig(stack, seed=seed)
        camera, _ = start_camera(rig)
        for jump in jumps:
            rig.truth_after(jump)
        return [frame(camera) for _ in range(100)]

    frames = film([0.5] * 8)
    assert [number for number, *_ in frames] == list(range(1, 101))
    assert film([4]) == frames
    assert film([4], seed=1) != frames


def test_truth_rows_match_their_columns(rig):
    row, columns = rig.truth_after(1), rig.simulator.truth_columns()
    assert row.keys() == columns.keys()
    assert columns["source"] == ("W/m^3", row["source"].shape)
    assert rig.simulator.drain_truth() == []


def test_a_last_command_counts_and_nothing_is_left():
    with ExitStack() as stack:
        rig = Rig(stack)
        rig.connect("generator").write(b"OUTP 1\n")
    assert rig.simulator.drain_truth()[-1][1]["load_amplitude"] == 250
    assert not Path(rig.addresses["dmx"]).parent.exists()
    with pytest.raises(RuntimeError, match="not running"):
        rig.inject("rupture")


def test_without_ptys_a_serial_instrument_is_on_a_socket(stack, monkeypatch):
    monkeypatch.setattr("thermorig.hil_sim.simulator.HAS_PTYS", False)
    rig = Rig(stack)
    assert rig.addresses["scanner"].startswith("socket://127.0.0.1:")
    assert ask(rig.connect("scanner"), b"*IDN?").startswith(b"HEWLETT-PACKARD,34970A")


def test_silence_loses_commands_until_it_ends(rig):
    link = rig.connect("generator")
    assert ask(link, b"OUTP?") == b"0\n"
    rig.inject("silence", "generator", duration=1)
    link.write(b"OUTP 1;*IDN?\n")
    link.flush()
    ask(rig.connect("photodiode"), b"*IDN?")  # by its reply, the other line has been read too
    rig.truth_after(1.5)
    assert ask(link, b"OUTP?") == b"0\n"


def test_garbage(rig):
    link = rig.connect("scanner")
    rig.inject("garbage", "scanner", duration=1)
    assert not ask(link, b"*IDN?").isascii()
    rig.truth_after(1.5)
    assert ask(link, b"*IDN?").startswith(b"HEWLETT")


def test_a_late_reply_holds_up_the_next(rig):
    link = rig.connect("generator")
    rig.inject("late_reply", "generator", duration=20)
    start = time.monotonic()
    assert ask(link, b"OUTP?\n*OPC?") == b"0\n"
    assert time.monotonic() - start > 0.19
    assert link.readline() == b"1\n"


@pytest.mark.parametrize(
    ("name", "setting", "power_cycle", "kept"),
    [
        ("generator", b"OUTP", None, b"1"),
        ("generator", b"OUTP", True, b"0"),
        ("scanner", b"FORM:READ:CHAN", None, b"0"),
        ("scanner", b"FORM:READ:CHAN", False, b"1"),
    ],
)
def test_a_cable_comes_back_at_the_same_address(rig, name, setting, power_cycle, kept):
    assert ask(rig.connect(name), b"%s 1;:%s?" % (setting, setting)).strip() == b"1"
    rig.inject("unplug", name, duration=1, power_cycle=power_cycle)
    rig.inject("unplug", name, duration=2, power_cycle=power_cycle)
    rig.truth_after(1.5)
    with pytest.raises((ConnectionRefusedError, serial.SerialException)):
        rig.connect(name)
    rig.truth_after(1)
    assert ask(rig.connect(name), setting + b"?").strip() == kept


def test_dropped_frames_leave_a_gap_and_a_restart_counts_from_zero(rig):
    camera, _ = start_camera(rig)
    rig.inject("dropped_frames", duration=0.5)
    rig.truth_after(1)
    assert frame(camera)[0] == 13
    rig.inject("camera_restart")
    assert len(camera.read()) % (24 + 2 * 24 * 160) == 0
    rig.truth_after(0.5)
    assert start_camera(rig)[1][:2] == (0, approx(0.5e9, rel=1e-3))


def test_rupture_drops_the_load(rig):
    ask(rig.connect("generator"), b"VOLT 4;OUTP 1;*OPC?")
    assert rig.truth_after(1)["load_amplitude"] == 10e3
    rig.inject("rupture")
    assert rig.truth_after(1)["load_amplitude"] == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "gremlins"}, "expected one of silence"),
        ({"kind": "silence"}, "instrument is None; .* generator, photodiode"),
        ({"kind": "dropped_frames", "instrument": "dmx"}, "dropped_frames: camera$"),
        ({"kind": "open_thermocouple", "channel": "rear"}, "scanner has ambient"),
        ({"kind": "misfire"}, "takes no flash"),
    ],
)
def test_an_impossible_fault_is_refused(rig, keys, message):
    with pytest.raises(ValueError, match=message):
        rig.simulator.check(Fault(**keys))


@pytest.mark.parametrize(
    ("specimen", "model", "keys", "message"),
    [
        ("bar", "keysight-34970a", {"channels": {"rear": 101}}, "ambient, grip_start, grip_end"),
        ("disc", "keysight-34465a", {}, "no signal 'load'; it has rear, ambient"),
        ("wall", "keysight-33500b", {}, "takes no load; it takes lamp"),
        ("wall", "frame-stream", {}, "no face for a camera"),
    ],
)
def test_wrong_wiring_lists_what_there_is(specimen, model, keys, message):
    with pytest.raises(ValueError, match=f"^mine: .*{message}"):
        Simulator(SPECIMENS[specimen](), {"mine": EMULATORS[model](**keys)}, clock=Clock())


def test_a_failure_in_the_background_is_raised():
    clock = Clock()
    simulator = Simulator(SPECIMENS["wall"](), {}, clock=clock)
    with pytest.raises(RuntimeError, match="simulator failed: TypeError"), simulator:
        clock.now = None


def test_importing_is_light():
    heavy = {"scipy", "numba", "serial", "thermocouple_its90", "thermorig.drivers"}
    code = f"import sys, thermorig.hil_sim; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
