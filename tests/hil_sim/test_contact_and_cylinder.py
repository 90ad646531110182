import numpy as np
import pytest

from thermorig.hil_sim import SPECIMENS
from thermorig.hil_sim.specimens.glow import Glow


def test_a_uniform_film_gives_the_logarithmic_profile(make_desk):
    radii = [8e-3, 14e-3, 16e-3]
    desk = make_desk("cylinder", coefficients=[100] * 4, air_drift=0, probe_radius=radii)
    desk.wait(1200)
    resistances = np.log(np.array(radii) / 8e-3) / 0.26
    expected = 65 - 45 * resistances / (resistances[-1] + 1 / (100 * 16e-3))
    now = np.array([desk.bench.time])
    assert [desk.specimen.probe(f"probe_{n}")(now)[0] for n in (1, 2, 3)] == pytest.approx(
        expected, 1e-5
    )


def test_a_turned_tube_takes_its_heat_along_and_then_settles(make_desk):
    desk = make_desk("cylinder", air_drift=0, probe_radius=[14e-3] * 2, probe_angle=[0, 90])

    def read():
        return [desk.specimen.probe(f"probe_{n}")(np.array([desk.bench.time]))[0] for n in (1, 2)]

    desk.wait(800)
    upstream, side = read()
    assert side > upstream + 2
    desk.bench.stimuli.angle = 90
    desk.wait(0.01)
    assert read() == pytest.approx([upstream, side], abs=0.002)
    desk.wait(800)
    assert read()[0] == pytest.approx(side, abs=0.002)


def test_a_thick_uniform_glass_radiates_as_its_surface_would():
    glow = Glow(np.full(20, 1e-3), [(3e-6, 2000), (5e-6, 3000)], 1.5, 0.9)
    fluxes = glow.toward_mould(np.array([500.0] + [1100.0] * 20))
    assert fluxes[0] == pytest.approx(0.9 * 5.670374e-8 * (1373.15**4 - 773.15**4), rel=1e-6)
    assert fluxes[10:] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("contact", "depth", 0.05),
        ("contact", "hot_conductivity", [(900, 2), (500, 1)]),
        ("contact", "conductances", [1.0]),
        ("cylinder", "inner_radius", 0.02),
        ("cylinder", "probe_radius", [0.014, 0.017]),
        ("cylinder", "angles", [0, 90, 40, 180]),
    ],
)
def test_a_wrong_key_is_named(name, key, value):
    with pytest.raises(ValueError, match=f"^{key} is .*; expected"):
        SPECIMENS[name](**{key: value})
