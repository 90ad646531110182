"""The solvers against closed forms and energy balances."""

import numpy as np
import pytest

from thermorig.hil_sim import SPECIMENS, Fault
from thermorig.hil_sim.specimens.laminate import Gap
from thermorig.hil_sim.stimuli import Shot, Waveform

approx = pytest.approx


def flash(desk, energy=2000.0, rise=1e-6):
    desk.stimuli.flash.shots.append(Shot(desk.bench.time, energy, rise))


def load(desk, amplitude, mean=0.0, frequency=10.0):
    desk.stimuli.actuator.command(desk.bench.time, Waveform(mean, amplitude, frequency))


def invert(transform, times, terms=24):
    """Laplace inversion on the fixed Talbot contour."""
    angle = np.arange(1, terms) * np.pi / terms
    cot = 1 / np.tan(angle)
    contour = np.concatenate([[1], angle * (cot + 1j)])
    weights = np.concatenate([[0.5], 1 + 1j * (angle + (angle * cot - 1) * cot)])
    radii = 0.4 * terms / np.asarray(times)
    sums = [(weights * np.exp(0.4 * terms * contour) * transform(r * contour)).sum() for r in radii]
    return radii / terms * np.real(sums)


def parker(fourier):
    n = np.arange(1, 200)[:, None]
    return 1 + 2 * ((-1.0) ** n * np.exp(-((n * np.pi) ** 2) * fourier)).sum(axis=0)


def test_an_evenly_lit_bar_settles_as_a_fin(make_desk):
    desk = make_desk(lamp_width=1e3, lamp_flux=500, grip_drift=0)
    desk.stimuli.lamp.mean_light = 1.0
    desk.specimen.step(0, 1e5)
    k, length, m, far = 45, 0.1838, np.sqrt(16 * 400 / 45), 500 / 0.01 / (16 * 400)
    sh, ch = np.sinh(m * length), np.cosh(m * length)
    ends = [[1700, -k * m], [750 * ch + k * m * sh, 750 * sh + k * m * ch]]
    a, b = np.linalg.solve(ends, [-1700 * far, -750 * far])
    x = (np.arange(160) + 0.5) * length / 160
    assert desk.surface()[0] == approx(far + a * np.cosh(m * x) + b * np.sinh(m * x), abs=1e-3)
    assert desk.truth("flux_start") == approx(1700 * (far + a), rel=1e-3)
    assert desk.truth("flux_end") == approx(750 * (far + a * ch + b * sh), rel=1e-3)


def test_the_bar_stores_what_it_does_not_lose(make_desk):
    desk = make_desk(expansion=0, grip_drift=2)
    load(desk, 24e3)
    net, times = [], np.arange(0, 100.1, 0.25)
    for time in times:
        desk.bench.run(time)
        within = (desk.truth("source") - 16 * 400 * desk.surface()[0]).mean() * 0.1838
        net.append(within - desk.truth("flux_start") - desk.truth("flux_end"))
    assert 3.543e6 * 0.1838 * desk.surface().mean() == approx(np.trapezoid(net, times), rel=1e-3)
    assert 1 < desk.surface().max() < 10


def test_dissipation_follows_two_lines_that_cross_at_the_limit(desk):
    def line(stresses):
        heats = [load(desk, 100 * stress) or desk.truth("dissipation") for stress in stresses]
        return np.polyfit(stresses, heats, 1)

    weak, steep = line([60, 100, 140]), line([210, 225, 240])
    assert np.roots(steep - weak) == approx([180], rel=1e-3)
    assert desk.truth("source").max() == approx(10 * desk.truth("dissipation"))


def test_tension_cools_the_bar(make_desk):
    desk = make_desk(weak_slope=0, grip_drift=0)
    per_100_mpa = -1.2e-5 * 293.15 * 100e6 / 3.543e6
    load(desk, 10e3)
    desk.wait(0.025)
    assert desk.surface()[0, 80] == approx(per_100_mpa, rel=1e-3)
    load(desk, 0, mean=20e3)
    desk.wait(0.01)
    assert desk.surface()[0, 80] == approx(2 * per_100_mpa, rel=1e-3)


def test_the_true_dissipation_is_not_that_of_a_slow_ramp_down(desk):
    for amplitude, duration in [(20e3, 60), (22e3, 3), (24e3, 40)]:
        load(desk, amplitude)
        desk.wait(duration)
    held = desk.truth("dissipation")
    for amplitude, duration in [(18e3, 1), (12e3, 8), (12.5, 60)]:
        load(desk, amplitude)
        desk.wait(duration)
    results = desk.specimen.true_results()
    assert (results["stress_amplitude"], results["dissipation"]) == approx((240e6, held))


def test_a_crack_grows_only_above_the_limit_and_ends_in_rupture(make_desk):
    desk = make_desk(crack_after=100, crack_life=200, crack_position=0.08)
    load(desk, 17e3)
    desk.wait(40)
    assert desk.truth("source").max() == approx(10 * desk.truth("dissipation"))
    load(desk, 22e3)
    desk.wait(28)
    assert (desk.truth("source").argmax() + 0.5) * 0.1838 / 160 == approx(0.08, abs=1e-3)
    assert desk.truth("load_amplitude") == 22e3
    desk.wait(3)
    assert desk.truth("load_amplitude") == desk.truth("dissipation") == 0


def test_the_wall_follows_the_series_for_a_constant_flux(make_desk):
    desk = make_desk("wall", times=[0], fluxes=[1e4], rear_h=0)
    times = np.array([1.0, 5, 20, 60])
    fourier, x, n = 13.5 / (7850 * 490) * times / 1e-4, 0.445, np.arange(1, 100)[:, None] * np.pi
    series = (np.exp(-(n**2) * fourier) * np.cos(n * x) / n**2).sum(axis=0)
    exact = 1e4 * 0.01 / 13.5 * (fourier + 1 / 3 - x + x**2 / 2 - 2 * series)
    assert desk.history("temperature", times) == approx(exact, abs=2e-3)


def test_the_wall_takes_all_the_energy_of_ramps_and_jumps(make_desk):
    desk = make_desk("wall", times=[1.1, 3.3, 3.3], fluxes=[0, 1e5, 0], rear_h=0)
    assert desk.history("temperature", [100]) == approx(1.1e5 / (7850 * 490 * 0.01))


def test_an_adiabatic_disc_follows_parker_and_adds_up_shots(make_desk):
    desk = make_desk("disc", biot=0)
    flash(desk)
    times, rise = np.linspace(0.02, 1, 30), 11 * 2000 / 7500
    exact = rise * parker(16 / 3.75e6 * times / 4e-6)
    assert desk.history("rear", times) == approx(exact, abs=1e-3 * rise)
    flash(desk, 1000, rise=2e-3)
    assert desk.history("rear", [5]) == approx(1.5 * rise)


def test_a_disc_with_losses_peaks_as_tabulated(make_desk):
    desk = make_desk("disc", biot=0.4)
    flash(desk)
    fourier = np.linspace(0.3, 0.35, 101)
    rear = desk.history("rear", fourier * 4e-6 * 3.75e6 / 16) / (11 * 2000 / 7500)
    assert (fourier[rear.argmax()], rear.max()) == approx((0.3252, 0.6420), abs=6e-4)


def test_a_long_pulse_is_convolved(make_desk):
    desk = make_desk("disc", biot=0)
    flash(desk, rise=0.02)
    times, tau = np.linspace(0.05, 0.6, 12), 4e-6 * 3.75e6 / 16
    exact = invert(
        lambda p: 1 / (p**0.5 * np.sinh(p**0.5) * (1 + p * 0.02 / tau) ** 2), times / tau
    )
    assert desk.history("rear", times) / (11 * 2000 / 7500) == approx(exact, abs=1e-3)


@pytest.mark.parametrize("transmission", [0.052, 1e-12])
def test_the_coated_disc_follows_its_transform(make_desk, transmission):
    desk = make_desk("coated-disc", h=0, transmission=transmission)
    k1, k2, log = desk.specimen.true_results()["k1"], 0.0485, np.log(transmission)

    def transform(p):
        s = np.sqrt(p)
        u = k1 * s
        top = log**2 + transmission * u * (log * np.sinh(u) - u * np.cosh(u))
        return top / (
            s * (k2 * np.sinh(u) * np.cosh(s) + np.sinh(s) * np.cosh(u)) * (log**2 - u**2)
        )

    flash(desk)
    fourier = np.linspace(0.05, 2, 20)
    rear = desk.history("coated", fourier * 2.12e-3**2 * 3.75e6 / 16)
    assert k1 == approx(0.958, abs=1e-3)
    assert rear / (11 * 2000 / 7950) == approx(invert(transform, fourier), abs=1e-3)
    assert desk.truth("bare") - 20 == approx(11 * 2000 / 7950, rel=1e-4)


@pytest.mark.parametrize(("holder", "wave"), [(0, np.cos), (1e9, np.sin)])
def test_each_harmonic_of_the_plate_decays_at_its_own_rate(make_desk, holder, wave):
    desk = make_desk("anisotropic-plate", h=0, holder_start=holder, holder_end=holder)
    x = (np.arange(160) + 0.5) / 160 * 0.04
    initial = 11 * 2000 / 3500 * (0.1 + 0.9 * np.exp(-0.5 * ((x - 0.017) / 0.006) ** 2))
    flash(desk)
    for time in (1.0, 3.0, 10.0):
        desk.bench.run(time)
        for alpha in np.arange(1, 4) * np.pi / 0.04:
            factor = parker(5e-7 * time / 2.5e-3**2)[0] * np.exp(-3e-6 * alpha**2 * time)
            harmonic = wave(alpha * x)
            assert desk.surface()[0] @ harmonic == approx(factor * initial @ harmonic, rel=3e-3)


def contrast(make_desk, times, **keys):
    """At the centre of a laminate with one gap, relative to the final rise."""
    gap = Gap(x=0.03, y=0.03, depth=0.6e-3, diameter=keys.pop("diameter"))
    keys |= {"h": 0, "length": 0.06, "width": 0.06, "cells": 31}
    curves = []
    for gaps in ([gap], []):
        desk = make_desk("laminate", gaps=gaps, **keys)
        flash(desk)
        curves.append([desk.bench.run(time) and desk.surface()[15, 15] for time in times])
    return np.subtract(*curves) / curves[1][-1]


@pytest.mark.parametrize("face", ["rear", "front"])
def test_a_wide_gap_follows_its_transform(make_desk, face):
    def transform(p):
        alpha, r, x = np.sqrt(p), 3e-4 * 0.67 / 2e-3, 0.3
        both = np.sinh(alpha * x) * np.sinh(alpha * (1 - x))
        top = -both if face == "rear" else np.sinh(alpha * (1 - x)) ** 2
        return r * top / (np.sinh(alpha) * (np.sinh(alpha) + r * alpha * both))

    times = np.arange(0.2, 8, 0.2)
    exact = invert(transform, times * 0.67 / 1.37e6 / 4e-6)
    found = contrast(make_desk, times, face=face, diameter=0.05, in_plane_conductivity=1e-6)
    assert found == approx(exact, abs=0.015 * np.abs(exact).max())


def test_heat_flows_round_a_small_gap(make_desk):
    times = np.arange(0.1, 8, 0.1)
    small, large = (contrast(make_desk, times, diameter=d).min() for d in (0.004, 0.04))
    assert 0.3 < small / large < 0.8


def test_the_laminate_spreads_heat_at_its_in_plane_diffusivity(make_desk):
    desk = make_desk("laminate", gaps=[], h=0, cells=32, length=0.03, dead_tubes=[1, 3])
    flash(desk)
    harmonic = np.cos(np.pi * (np.arange(32) + 0.5) / 32)
    early, late = (desk.bench.run(time) and desk.surface().sum(0) @ harmonic for time in (12, 32))
    assert np.log(early / late) / 20 == approx(2.4 / 1.37e6 * (np.pi / 0.03) ** 2, rel=5e-3)


def test_a_dead_tube_darkens_its_corner_and_loses_its_energy(make_desk):
    desk = make_desk("laminate", h=0, cells=24, dead_tubes=[2])
    flash(desk, 16e3)
    desk.wait(15)
    assert desk.surface().mean() == approx(0.75 * 1.2 * 16e3 / 2740, rel=1e-3)
    assert desk.surface().argmin() == 23


@pytest.mark.parametrize("name", SPECIMENS)
def test_every_specimen_overheats(make_desk, name):
    desk = make_desk(name)
    desk.bench.faults.append(Fault(kind="overheat"))
    seen = desk.specimen.surface(0.0) is not None
    before = desk.surface().mean() if seen else 0.0
    probe = next(iter(desk.specimen.probes()))
    rise = desk.history(probe, [1.0])[0]
    assert (desk.surface().mean() - before if seen else rise) == approx(1.0, rel=0.05)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("bar", "length", 0),
        ("bar", "gauge_end", 0.05),
        ("bar", "conductance_end", float("nan")),
        ("wall", "depth", 0.02),
        ("wall", "fluxes", [1.0]),
        ("wall", "times", [5, 4, 3, 2, 1, 0]),
        ("coated-disc", "transmission", 1.5),
        ("laminate", "dead_tubes", [0]),
    ],
)
def test_a_wrong_key_is_named(name, key, value):
    with pytest.raises(ValueError, match=f"^{key} is .*; expected"):
        SPECIMENS[name](**{key: value})
