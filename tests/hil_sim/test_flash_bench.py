"""Charger, trigger, scope and meter around one disc."""

import numpy as np
import pytest

from thermorig.hil_sim import Fault

approx = pytest.approx


@pytest.fixture
def desk(make_desk):
    return make_desk("disc", biot=0)


@pytest.fixture
def trigger(desk):
    trigger = desk.connect("srs-dg645")
    assert trigger("TSRC 5;BURM 0;DLAY 2,0,0.1;DLAY 3,2,1e-4;LAMP 1,2.5;LPOL 1,1;LERR?") == "0"
    return trigger


@pytest.fixture
def charger(desk):
    charger = desk.connect("fug-hck")
    assert charger(">S0 4000", ">S1 0.08", "F1").split() == ["E0"] * 3
    return charger


@pytest.fixture
def scope(desk):
    scope = desk.connect("rigol-ds1000z")
    scope(":CHAN1:SCAL 0.5;OFFS -1", ":TIM:MAIN:SCAL 0.002;OFFS 0.008", ":ACQ:MDEP 12000")
    scope(":TRIG:EDGE:SOUR CHAN1;SLOP POS;LEV 0.5", ":WAV:MODE RAW;STOP 12000")
    assert scope(":SYST:ERR?") == '0,"No error"'
    return scope


def trace(scope):
    *_, points, _, dt, start, _, dv, origin, centre = map(float, scope(":WAV:PRE?").split(","))
    data = scope.exchange(b":WAV:DATA?\n")
    assert data[:11] == b"#9%09d" % points
    return start + dt * np.arange(points), (np.frombuffer(data[11:-1], "u1") - origin - centre) * dv


def test_the_bank_charges_at_its_current_and_stays_charged(desk, charger):
    desk.wait(2)
    assert float(charger(">M0 ?")[3:]) == approx(1600, rel=1e-3)
    assert charger(">DIR?", ">KS ?").split() == ["DIR:1", "KS:10100001"]
    desk.wait(4)
    assert charger(">DVR?", "F0", "=", ">DON?").split() == ["DVR:1", "E0", "E0", "DON:0"]
    desk.wait(60)
    assert 3900 < desk.truth("bank_voltage") < 4000


def test_the_charger_ramps(desk, charger):
    charger("F0", ">S0R 100", ">S0B 2", "F1")
    desk.wait(10)
    assert (charger(">S0S?"), desk.truth("bank_voltage")) == ("S0S:1", approx(1000))


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        ("*IDN?", "FUG HCK 800 - 20 000 MOD 00000-01-01"),
        (">XY?", "E2"),
        (">S0 much", "E4"),
        (">S0 30000", "E5"),
        (">M0 1", "E6"),
        (">S0 " + "0" * 50, "E7"),
    ],
)
def test_the_chargers_replies(charger, command, reply):
    assert charger(command) == reply


def test_a_trigger_empties_the_bank_into_the_disc_after_its_delay(desk, charger, trigger):
    desk.wait(6)
    charger("F0")
    assert trigger("INSR?", "*TRG", "INSR?").split() == ["0", "1"]
    desk.wait(0.099)
    assert desk.truth("shots") == 0
    desk.wait(3)
    assert desk.truth("bank_voltage") == 0
    assert desk.truth("rear") - 20 == approx(11 * 800 / 7500, rel=1e-3)
    trigger("*TRG")
    desk.wait(1)
    assert desk.truth("shots") == 1


def test_a_misfire_leaves_the_bank_charged_once(desk, charger, trigger):
    desk.bench.faults.append(Fault(kind="misfire"))
    desk.wait(6)
    charger("F0")
    for shots, voltage in [(0, 4000), (1, 0)]:
        assert int(trigger("*TRG", "INSR?")) & 1
        desk.wait(1)
        assert (desk.truth("shots"), desk.truth("bank_voltage")) == (shots, approx(voltage, abs=5))


@pytest.mark.parametrize(("commands", "shots"), [("LPOL 1,0", 1), ("TSRC 0", 4), ("TSRC 3", 0)])
def test_careless_settings_fire_the_tubes(desk, trigger, commands, shots):
    trigger(commands)
    desk.wait(2)
    assert desk.truth("shots") == shots


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("TSRC 9", 10),
        ("LAMP 1,5;LOFF 1,2", 10),
        ("DLAY 3,2,-1", 12),
        ("DLAY 2,3,0", 13),
        ("FIRE", 111),
        ("TSRC 5,5", 115),
        ("DLAY 2", 116),
    ],
)
def test_the_delay_generators_errors(trigger, command, code):
    replies = trigger(command, "LERR?", "LERR?", "DLAY?3")
    assert replies.split() == [str(code), "0", "2,+0.000100000000"]


def test_the_scope_catches_the_pulse(desk, trigger, scope):
    states = [scope(":SING", ":TRIG:STAT?")]
    assert scope(":WAV:DATA?") == "#9000000000"
    trigger("*TRG")
    states += [desk.wait(pause) or scope(":TRIG:STAT?") for pause in (0.05, 0.055, 0.05)]
    assert states == ["RUN", "WAIT", "TD", "STOP"]
    times, volts = trace(scope)
    assert volts[times < -1e-3].mean() == approx(0.04, abs=0.002)
    assert volts[np.abs(times) < 5e-6].mean() == approx(0.5, abs=0.03)
    assert (volts > 0.04 + 0.75).sum() * 2e-6 == approx(2e-3, rel=0.01)


def test_a_misfire_triggers_the_scope_only_from_the_trigger_line(desk, trigger, scope):
    desk.bench.faults.append(Fault(kind="misfire", duration=100))
    for source, state in [("CHAN1", "WAIT"), ("CHAN2", "STOP")]:
        scope(f":TRIG:EDGE:SOUR {source}", ":SING")
        trigger("*TRG")
        desk.wait(1)
        assert scope(":TRIG:STAT?") == state
    assert trace(scope)[1].max() < 0.15


def test_the_thermogram_has_a_baseline_a_spike_and_a_rise(desk, trigger):
    meter = desk.connect("keysight-34465a", name="rear", thermocouple="K", baseline_drift=0)
    meter("VOLT:RANG 0.1;ZERO:AUTO OFF", "VOLT:APER 0.0005", "SAMP:SOUR TIM;TIM 0.001;COUN 1500")
    assert meter("SAMP:COUN:PRET 200", "TRIG:SOUR EXT", "INIT", "FETC?") == ""
    desk.wait(3.0005)
    trigger("*TRG")
    desk.wait(2)
    kelvins = np.array(meter().split(","), float) / 40.4e-6
    rise = 11 * 2000 / 7500
    assert len(kelvins) == 1500
    assert kelvins[:300].mean() == approx(0, abs=0.003)
    assert kelvins.argmax() in (300, 301)
    assert kelvins.max() > 2 * rise
    assert kelvins[-100:].mean() == approx(rise, rel=0.005)
    assert 20 + (kelvins[320:] < rise / 2).sum() == approx(130 + 1.6, abs=1.5)
