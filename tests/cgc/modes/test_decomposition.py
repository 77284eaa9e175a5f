"""Signals made of known modes, decomposed without being told anything of them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import cgc
from cgc._cli import main
from cgc._modes.curves import Curve, length

TURN = 2 * np.pi
T = np.linspace(0, 1, 1500)


def triangle(phase):
    return 2 / np.pi * np.arcsin(np.cos(phase))


def lopsided(phase):
    return 0.5 * np.cos(phase) + np.sin(2 * phase) + 0.3 * np.cos(3 * phase)


def chirps(t=T, cycles=(13, 41, 97), waveform=np.cos):
    phases = [t + 0.2 * t**2, t + 0.015 * np.sin(7 * t), 1.15 * t - 0.1 * t**2]
    sizes = [1 + 0.4 * t, 1.1 - 0.5 * t**2, 0.7 + 0.2 * np.sin(4 * t)]
    parts = zip(sizes, cycles, phases, strict=False)
    return [a * waveform(TURN * n * phase + n) for a, n, phase in parts]


def noise(size, rows=T.size, seed=0):
    return size * np.random.default_rng(seed).standard_normal(rows)


def error(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def worst(table, modes):
    assert [name for name in table if name[0] == "v" and name[1:].isdigit()] == [
        f"v{k + 1}" for k in range(len(modes))
    ]
    return max(error(table[f"v{k}"], mode) for k, mode in enumerate(modes, 1))


def decomposed(modes, rest=0.0, t=T, **options):
    return cgc.decompose({"t": t, "v": sum(modes) + rest}, **options)


@pytest.fixture(scope="module")
def found():
    return decomposed(chirps(), noise(0.01))


@pytest.mark.parametrize("rung", [0, 5, 10])
def test_the_prior_of_a_curve_is_the_gaussian_kernel(rung):
    x, curve = np.linspace(0, 1, 50), Curve(rung=rung, finest=rung).widened()
    features = curve.basis(x).T @ curve.root(rung)
    kernel = np.exp(-0.5 * ((x - x[:, None]) / length(rung)) ** 2)
    assert_allclose(features @ features.T, kernel, atol=1e-9)


def test_noisy_chirps(found):
    assert worst(found.modes, chirps()) < 0.005
    assert found.noise == pytest.approx(0.01, rel=0.1)
    assert (found.status, found.warnings) == ("converged", [])
    now = found.instantaneous()
    assert_allclose(now["frequency1"], 13 * (1 + 0.4 * T), rtol=0.005)
    assert_allclose(now["amplitude2"], 1.1 - 0.5 * T**2, atol=0.01)


def test_the_energy_peaks_along_each_ridge(found):
    times, frequencies, energy = found.energy()
    now = found.instantaneous(times)
    for k in (1, 2, 3):
        for column in (100, 200, 300):
            ridge = now[f"frequency{k}"][column]
            part = np.abs(np.log(frequencies / ridge)) < 0.3
            peak = frequencies[part][energy[part, column].argmax()]
            assert peak == pytest.approx(ridge, rel=0.03)


@pytest.mark.parametrize("cycles", [(7,), (9, 30), (35, 120, 410)])
def test_clean_chirps_to_rounding(cycles):
    assert worst(decomposed(chirps(cycles=cycles)).modes, chirps(cycles=cycles)) < 1e-9


@pytest.mark.parametrize(
    ("shape", "waveform", "tolerance"),
    [
        (triangle, "triangle", 1e-7),
        (triangle, "unknown", 0.005),
        (lopsided, "0.5*cos(p) + sin(2*p) + 0.3*cos(3*p)", 1e-8),
        (lopsided, "unknown", 1e-6),
    ],
)
def test_waveforms(shape, waveform, tolerance):
    t = np.linspace(0, 1, 3000)
    modes = chirps(t, (11, 59), shape)
    assert worst(decomposed(modes, t=t, waveform=waveform).modes, modes) < tolerance


def test_units_offsets_and_the_order_of_rows_change_nothing(found):
    order = np.random.default_rng(0).permutation(len(T))
    values = 3e-4 + 1e-7 * (sum(chirps()) + noise(0.01))
    other = cgc.decompose({"when": 1.7e9 + 86400 * T[order], "level": values[order]})
    assert worst(other.modes, [1e-7 * found.modes[name][order] for name in found.names]) < 1e-6
    assert other.summary()["modes"]["v2"]["frequency"] == pytest.approx(41 / 86400, rel=0.02)


def test_uneven_sampling_gaps_and_a_trend():
    t = np.sort(np.random.default_rng(1).random(1500))
    trend, hidden = 40 + 6 * np.exp(t) + np.sin(6 * t), ((t > 0.3) & (t < 0.4)) | (t > 0.98)
    result = decomposed(chirps(t), np.where(hidden, np.nan, trend + noise(0.01)), t).modes
    assert worst(result, chirps(t)) < 0.005
    assert_allclose(result["trend"], trend, atol=0.01)
    assert np.array_equal(np.isnan(result["remainder"]), hidden)


@pytest.mark.parametrize(
    "modes",
    [
        [np.cos(TURN * 80 * T), 0.6 * np.cos(TURN * 88 * T)],
        [np.cos(TURN * n * T + n) for n in (10, 25, 40, 55, 70)],
        [np.cos(TURN * (40 * T + 50 * T**2)), 0.8 * np.cos(TURN * (150 * T - 50 * T**2))],
        [np.cos(TURN * 20 * T), np.cos(TURN * 90 * T) * (T > 0.45)],
        [np.cos(TURN * 20 * T), np.cos(TURN * 90 * T) * np.exp(-(((T - 0.4) / 0.1) ** 2))],
        [np.cos(TURN * 130 * T) * (1 + 0.5 * np.cos(TURN * 9 * T))],
    ],
    ids=["close", "five", "crossing", "onset", "burst", "sidebands"],
)
def test_hard_ridges(modes):
    assert worst(decomposed(modes, noise(0.01)).modes, modes) < 0.01


def between(start, stop):
    return (start <= T) & (stop > T)


@pytest.mark.parametrize(
    "bursts",
    [
        [np.sin(TURN * 150 * T) * (between(0.2, 0.3) | between(0.65, 0.75))],
        [sum(np.cos(TURN * 260 * T + k * k) * between(k / 9, k / 9 + 0.04) for k in range(9))],
        [
            sum(
                between(a, 2) * np.exp(30 * (a - T)) * np.sin(TURN * 200 * (T - a))
                for a in (0.1, 0.6)
            )
        ],
        [np.cos(TURN * 90 * T) * between(0.3, 0.5), np.cos(TURN * 310 * T) * between(0.45, 0.52)],
    ],
    ids=["two", "nine out of step", "ringing", "two frequencies"],
)
def test_bursts_at_twenty_times_the_noise(bursts):
    modes = [3 * np.sin(TURN * 11 * T), *bursts]
    result = decomposed(modes, noise(0.05))
    assert worst(result.modes, modes) < 0.08 and not result.warnings
    assert result.noise == pytest.approx(0.05, rel=0.05)


def test_bursts_are_drawn_with_their_pauses():
    bursts = (
        np.sin(TURN * 60 * T) * between(0.1, 0.3) + np.cos(TURN * 60 * T) * between(0.6, 0.8) / 2
    )
    result = cgc.decompose({"t": T[::3], "v": (bursts + noise(0.03))[::3]})
    assert np.isnan(result.instantaneous([0.45])["frequency1"]).all()
    assert error(cgc.solve(result.diagram).tables["signal"]["v1"], bursts[::3]) < 0.03


def test_a_burst_of_noise_is_no_mode():
    rest = noise(0.02) + between(0.3, 0.4) * noise(0.4, seed=1)
    assert decomposed([np.sin(TURN * 11 * T)], rest).names == ("v1",)


def crowded(cycles, gaps):
    """Slow modes that drift, and noise with gaps in it."""
    modes = [
        (1 + 0.3 * np.sin(3 * T + n)) * np.cos(TURN * (n * T + np.cos(n) * T**2) + n)
        for n in cycles
    ]
    hidden = np.any([(start < T) & (start + 0.13 > T) for start in gaps], axis=0)
    return modes, np.where(hidden, np.nan, noise(0.01))


@pytest.mark.parametrize(
    ("cycles", "gaps"),
    [((6, 15), (0.45, 0.75)), ((6, 13, 21), (0.3, 0.65)), ((5, 12, 20, 29), (0.3, 0.65))],
)
def test_crowded_slow_modes_across_gaps(cycles, gaps):
    modes, rest = crowded(cycles, gaps)
    result = decomposed(modes, rest)
    assert worst(result.modes, modes) < 0.02
    assert (result.status, result.warnings) == ("converged", [])


def test_a_trend_that_swings_is_pointed_out():
    drift = gaussian_filter1d(noise(1), 25)
    result = decomposed([np.cos(TURN * 150 * T)], 10 * drift + noise(0.01, seed=1))
    assert result.names == ("v1",)
    assert "The trend swings" in result.warnings[0]


def test_modes_that_cannot_be_told_apart_are_pointed_out():
    modes = [np.cos(TURN * n * T + np.sin(13 * T + n)) for n in (20, 24)]
    assert any("v1" in warning for warning in decomposed(modes, noise(0.05)).warnings)


def test_cycles_that_a_gap_may_hide_are_pointed_out():
    mode = np.cos(TURN * 200 * T + 60 * gaussian_filter1d(noise(1, seed=2), 70))
    result = decomposed([mode], np.where(np.abs(T - 0.5) < 0.1, np.nan, noise(0.01)))
    assert "cycles in a gap: v1." in result.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        *(noise(1, rows, rows) for rows in (20, 100, 500, 3000)),
        lfilter([1], [1, -0.7], noise(1, 600)),
        np.random.default_rng(0).standard_t(2, 800),
        np.exp(3 * T),
        np.full(50, 2.5),
        np.zeros(50),
    ],
)
def test_what_does_not_oscillate_has_no_modes(values):
    result = cgc.decompose({"t": np.arange(len(values)), "v": values})
    assert result.names == ()
    assert_allclose(result.modes["trend"] + result.modes["remainder"], values, atol=1e-12)


@pytest.mark.parametrize("written", [T.round(4), T.round(6), T.astype("f4"), 1.7e9 + T])
def test_rounded_times_make_no_sidebands(written):
    assert worst(decomposed(chirps(), t=written).modes, chirps()) < 1e-9


def test_jitter_that_is_known_is_kept():
    t = (T + noise(2e-5)).round(7)
    assert worst(decomposed(chirps(t), t=t).modes, chirps(t)) < 1e-9


def test_spikes_are_left_out():
    result = decomposed(chirps(), noise(0.01) + 20 * (np.arange(len(T)) % 400 == 7))
    assert worst(result.modes, chirps()) < 0.005
    assert "4 of them" in result.warnings[0]
    assert result.diagram.links[0].cells["v"].count(None) == 4


def test_a_far_row_with_no_value_is_not_filled():
    result = cgc.decompose({"t": [*T, 1.01, 50], "v": [*np.cos(TURN * 20 * T), np.nan, np.nan]})
    assert_allclose(result.modes["v1"][-2:], [np.cos(TURN * 20.2), np.nan], atol=1e-8)


def test_harmonics_are_pointed_out():
    phase = TURN * (20 * T + 3 * T**2)
    result = decomposed([np.cos(phase), 0.4 * np.sin(2 * phase)], noise(0.01))
    assert "v2 of v1" in result.warnings[0]


def test_the_engine_solves_the_diagram_to_the_same_modes(found):
    solution = cgc.solve(cgc.parse(cgc.equations(found.diagram)), {"t": T, "v": sum(chirps())})
    assert worst(solution.tables["signal"], chirps()) < 0.002
    again = cgc.solve(found.diagram).tables["signal"]
    assert worst(again, [found.modes[name] for name in found.names]) < 0.001


def test_the_diagram_has_the_learned_waveform_and_the_onset():
    modes = [*chirps(cycles=(11,), waveform=lopsided), np.cos(TURN * 120 * T) * (T > 0.4)]
    diagram = decomposed(modes, noise(0.01), waveform="unknown").diagram
    assert worst(cgc.solve(diagram).tables["signal"], modes) < 0.005


def test_split_merge_and_drop(found):
    first, second, third = chirps()
    cut = found.split("v3", 0.5)
    assert worst(cut.modes, [first, second, third * (T > 0.5), third * (T < 0.5)]) < 0.005
    assert worst(cut.merge("v3", "v4").modes, chirps()) < 0.005
    fewer = found.drop("v2")
    assert worst(fewer.modes, [first, third]) < 0.1
    assert error(fewer.modes["remainder"], second) < 0.1


def test_the_turn_at_a_crossing_can_be_changed():
    up, down = TURN * (40 * T + 50 * T**2), TURN * (150 * T - 50 * T**2)
    result = decomposed([np.cos(up), 0.8 * np.cos(down)], noise(0.01))
    # By rising frequency the second mode's halves come to lie on both sides of the first.
    result = result.split("v2", 0.55).split("v2", 0.55)
    assert len(result.names) == 4
    result = result.merge("v1", "v2")
    result = result.merge("v2", "v3")
    ends = result.instantaneous([0.1, 0.9])
    assert_allclose([ends["frequency1"], ends["frequency2"]], [[50, 60], [140, 130]], rtol=0.03)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda d: d.drop("v9"), "no such mode"),
        (lambda d: d.merge("v1", "v1"), "itself"),
        (lambda d: d.split("v1", 7.0), "too little"),
        (lambda d: cgc.decompose({"t": T}), "two columns"),
        (lambda d: cgc.decompose({"t": T[:9], "v": T[:9]}), "9 different times"),
        (lambda d: cgc.decompose({"t": 0 * T, "v": T}), "1 different times"),
        (lambda d: decomposed([T], waveform="sawtooth"), "period 2"),
        (lambda d: decomposed([T], waveform="cos(a*x)"), "2 variables"),
        (lambda d: decomposed([T], waveform="log(cos(x))"), "not finite"),
    ],
)
def test_bad_input_is_explained(found, action, words):
    with pytest.raises(cgc.InputError, match=words):
        action(found)


def test_the_command(tmp_path, capsys):
    path, out = tmp_path / "modes.csv", tmp_path / "out"
    rows = np.column_stack([T, sum(chirps()) + noise(0.01)])
    np.savetxt(path, rows, delimiter=";", header="time [s];volts", comments="")
    assert main(["modes", str(path), "--out", str(out)]) == 0
    assert "3 modes" in capsys.readouterr().out
    assert worst(cgc.read_table(out / "modes.csv"), chirps()) < 0.005
    assert list(json.loads((out / "summary.json").read_text())["modes"]) == ["v1", "v2", "v3"]
    assert not [f for f in cgc.check(out / "modes.cgc") if f.severity != "note"]
    assert main(["modes", str(path), "--out", str(tmp_path)]) == 2
    assert "overwritten" in capsys.readouterr().err
