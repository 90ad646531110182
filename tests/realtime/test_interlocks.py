import numpy as np
import pytest

from thermorig.realtime import Column, Frame, Signal, Stream, open_run
from thermorig.realtime.rigfile.model import Interlock
from thermorig.realtime.supervisor.control import Activity
from thermorig.realtime.supervisor.interlocks import Watch

from ..rigs import until
from .benches import SMALL_RIG, messages

STREAM = Stream("s", "table", "instrument", (Column("x", "N"), Column("many", "°C", (3,))), 10)


def watch(signal="s.x", speed=1, **keys):
    return Watch("w", Interlock(watch=Signal(signal), **keys), {"s": STREAM}, speed)


def frame(start, *values, column="x"):
    rows = STREAM.blank_rows(len(values))
    rows["time"], rows[column] = start + np.arange(len(values)), values
    return Frame("s", 0, start, start, rows)


def test_one_sample_within_a_block_trips():
    assert watch(above="2 kN").see(frame(0, 1, 2000, 1), {}, 0) == ""
    assert watch(above="2 kN").see(frame(0, 1, 2001, 1), {}, 0) == "s.x is 2001 N, above 2000 N"
    assert "above" in watch(above=1).see(frame(0, np.inf), {}, 0)


def test_any_point_of_a_profile_trips():
    hot = frame(0, [20, np.nan, 90], column="many")
    assert watch("s.many", above="353.15 K").see(hot, {}, 0) == "s.many is 90 °C, above 80 °C"


def test_lasting_is_restarted_by_a_good_sample_but_not_by_a_missing_one():
    lasting = watch(below=0, lasting=2)
    assert lasting.see(frame(0, -1, -1, 1, -1), {}, 0) == ""
    assert lasting.see(frame(4, np.nan), {}, 0) == ""
    assert "below" in lasting.see(frame(5, -1), {}, 0)


def test_relative_to_a_settled_actuator():
    drop = watch(below="70 %", relative=True, during="machine", settle=2, least="1 kN")
    steady = {"machine": Activity(10_000, since=0, steady_since=3)}
    assert drop.see(frame(9, 0), {}, 0) == ""
    assert drop.see(frame(9, 0), {"machine": Activity(10_000, since=0)}, 0) == ""
    assert drop.see(frame(9, 0), {"machine": Activity(500, 0, 0)}, 0) == ""
    assert drop.see(frame(3, 0, 0, 7100), steady, 0) == ""
    assert drop.see(frame(6, 6900), steady, 0) == "s.x is 6900 N, below 7000 N"


def test_silence_and_nonsense_trip():
    silent, invalid = watch(silence=10), watch(silence=10)
    assert silent.listen({}, 100) == invalid.listen({}, 100) == ""
    silent.see(frame(0, 1), {}, 105)
    invalid.see(frame(0, np.nan), {}, 110)
    assert silent.listen({}, 111) == ""
    assert silent.listen({}, 116) == "s.x has been silent for 10 s"
    assert invalid.listen({}, 111) == "s.x has been invalid for 10 s"


def test_an_estimator_that_has_fallen_far_behind_trips():
    behind = watch(silence=10)
    behind.see(frame(0, 1), {}, 100, delay=9)
    behind.see(frame(1, 1), {}, 109, delay=11)
    assert behind.listen({}, 111) == "s.x has been too late for 10 s"


def test_silence_counts_only_while_the_interlock_applies():
    lamp, on = watch(during="halogen"), {"halogen": Activity(1, 0, 0)}
    assert [lamp.listen({}, 0), lamp.listen({}, 100), lamp.listen(on, 105)] == ["", "", ""]
    assert "silent" in lamp.listen(on, 111)


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"above": "80 °C"}, "another kind"),
        ({"above": 1, "below": 2}, "always trip"),
        ({"silence": 0.1}, "a sample every 0.1 s"),
        ({"signal": "s.mnay"}, "Did you mean 'many'"),
    ],
)
def test_wrong_interlocks(keys, why):
    with pytest.raises(ValueError, match=why):
        watch(**keys)


GUARDED = """
[instruments.photodiode]
driver = "thorlabs-pm100"
address = "sim"
interval = 0.2

[instruments.load]
driver = "keysight-34465a"
address = "sim"
name = "load"
unit = "N"
gain = 2500
interval = 0.005

[estimators.cycles]
method = "load"

[interlocks]
hot = { watch = "camera.temperature", above = "24 °C" }
probe = { watch = "thermocouples.centre", silence = 2 }
lamp = { watch = "photodiode.power", below = "2 uW", during = "halogen", settle = 2 }
rupture = { watch = "cycles", below = 0.7, relative = true, during = "machine", settle = 1 }
"""


def test_each_interlock_trips_latches_and_makes_safe(lab):
    rig = lab.serve(
        lab.write(SMALL_RIG + GUARDED),
        *("--speed", 4, "--set", "simulation.instruments.camera.dead_pixels=0"),
    )
    client = rig.connect()
    faults = [
        ("dead_lamp", {"duration": 60}, "interlock lamp: photodiode.power is"),
        ("open_thermocouple", {"channel": "centre", "duration": 16}, "centre has been invalid"),
        ("silence", {"instrument": "thermocouples", "duration": 16}, "centre has been silent"),
        ("rupture", {}, "interlock rupture: cycles is"),
        ("overheat", {}, "interlock hot: camera.temperature is"),
    ]
    for kind, where, cause in faults:
        client.reset()
        if kind == "dead_lamp":
            client.halogen.set_level(0.8)
        if kind != "overheat":
            client.machine.start("10 kN", frequency=10)
        client.wait(3)
        client.simulator.inject(kind, **where)
        assert cause in until(lambda: client.state().trip, cause)
        until(lambda: not client.state().active)
        tripped = client.state().time
        until(lambda: (row := client.latest("thermocouples")).time > tripped and row["centre"] > 0)  # noqa: B023
        assert cause in client.state().trip, "it must latch"
    outcome = rig.interrupt()
    assert (outcome["status"], rig.returncode) == ("tripped", 1)
    with open_run(outcome["run"]) as run:
        assert len(messages(run, "trip")) == len(faults)
        assert run["truth"]["light"][-1] < 1e-3
        assert run["generator"]["amplitude"][-1] == 0


def test_a_growing_crack_stops_the_fatigue_test_before_rupture(lab):
    changes = {
        "procedure.2.wait": 60,
        "procedure.3.wait": 1,
        "procedure.4.amplitude": "23 kN",
        "procedure.4.wait": 400,
        "simulation.specimen.crack_after": 200,
        "simulation.specimen.crack_life": 2000,
    }
    options = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    outcome = lab.run("fatigue", *options, "--speed", 20, expect=1)
    assert outcome["status"] == "tripped"
    with open_run(outcome["run"]) as run:
        assert messages(run, "trip")[0].startswith("interlock crack")
        assert 300 < run["cycles"]["cycles"][-1] < 2000
        source = run["source"]
        where = source["hot_spot_position"][source["hot_spot_significance"].argmax()]
    assert where == pytest.approx(0.1, abs=0.005)
