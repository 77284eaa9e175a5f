import numpy as np
import pytest
from scipy.stats import qmc

from cgc._diagram.domains import parse_domain
from cgc._errors import InputError

SQUARE = "box(x=[0, 1], y=[0, 1])"
PLATE = "box(x=[0, 2], y=[0, 1]) - disc(y=0.5, x=1.2, radius=0.25)"
ELL = f"{SQUARE} - box(x=[0.5, 1], y=[0.5, 1])"
# Region, area, length of the boundary
SHAPES = [
    (SQUARE, 1, 4),
    ("disc(x=1, y=-2, radius=3)", 9 * np.pi, 6 * np.pi),
    ("polygon(x=[0, 4, 0], y=[0, 0, 3])", 6, 12),
    ("polygon(x=[0, 0, 1, 1, 2, 2, 0], y=[0, 2, 2, 1, 1, 0, 0])", 3, 8),
    (PLATE, 2 - np.pi / 16, 6 + np.pi / 2),
    (ELL, 0.75, 4),
    (f"{SQUARE} - disc(x=0, y=0, radius=0.5)", 1 - np.pi / 16, 3 + np.pi / 4),
    ("box(x=[0, 2e-9], y=[0, 1e-9])", 2e-18, 6e-9),
]


def points(text):
    return parse_domain(text).points()


@pytest.mark.parametrize(("region", "area", "length"), SHAPES)
@pytest.mark.parametrize("spacing", ["halton", "grid"])
def test_normals_obey_the_divergence_theorem(region, area, length, spacing):
    text = f"boundary({region}, points=4000, spacing={spacing})"
    p = points(text)
    assert np.hypot(p["nx"], p["ny"]) == pytest.approx(1)
    for flux in (p["x"] * p["nx"], p["y"] * p["ny"]):
        assert length * flux.mean() == pytest.approx(area, rel=5e-3)
    assert parse_domain(text).contains(p).all()


@pytest.mark.parametrize(("region", "area", "length"), SHAPES)
def test_the_mask_has_the_area(region, area, length):
    domain = parse_domain(region)
    inside = domain.points()
    assert len(inside["x"]) == 600
    assert domain.contains(inside).all()
    low, high = domain.region.low, domain.region.high
    x, y = (low + (np.arange(400)[:, None] + 0.5) / 400 * (high - low)).T
    mask = domain.contains({"x": x[:, None], "y": y})
    assert mask.mean() * np.prod(high - low) == pytest.approx(area, rel=5e-3)


def test_the_points_are_halton_s():
    found = points("interior(box(x=[0, 1], y=[0, 1], z=[0, 1]), points=50)")
    expected = qmc.Halton(3, scramble=False).random(51)[1:]
    np.testing.assert_allclose(np.column_stack(list(found.values())), expected)


def test_a_grid_has_square_cells():
    p = points("interior(box(x=[0, 2], y=[0, 1]), points=200, spacing=grid)")
    np.testing.assert_allclose(np.unique(p["x"]), np.arange(0.05, 2, 0.1))
    np.testing.assert_allclose(np.unique(p["y"]), np.arange(0.05, 1, 0.1))


def test_an_interval():
    assert points("interior(interval(t=[0, 2*pi]), points=2)")["t"] == pytest.approx(
        [np.pi / 2, 1.5 * np.pi]
    )
    ends = points("boundary(interval(t=[1, 3]))")
    assert (list(ends["t"]), list(ends["nt"])) == ([1, 3], [-1, 1])


def test_named_sides():
    hole = points(f"boundary({PLATE}, side=hole1, points=30)")
    np.testing.assert_allclose(hole["x"] + 0.25 * hole["nx"], np.full(30, 1.2))
    np.testing.assert_allclose(hole["y"] + 0.25 * hole["ny"], np.full(30, 0.5))
    assert set(points(f"boundary({PLATE}, side=[left, x_max])")["x"]) == {0, 2}
    assert set(points(f"boundary({PLATE}, side=top)")["y"]) == {1}
    assert set(points(f"boundary({PLATE}, side=outer)")["nx"]) == {-1, 0, 1}
    slope = points("boundary(polygon(x=[0, 4, 0], y=[0, 0, 3]), side=edge2)")
    assert slope["x"] / 4 + slope["y"] / 3 == pytest.approx(1)


@pytest.mark.parametrize(
    "region", ["box(t=[0, 1e4], x=[-1, 1])", "interval(x=[-1, 1])*interval(t=[0, 1e4])"]
)
def test_the_boundary_in_time_is_the_start(region):
    p = points(f"boundary({region}, points=90)")
    assert [(p["t"] == 0).sum(), (p["x"] == -1).sum(), (p["x"] == 1).sum()] == [30, 30, 30]
    assert set(points(f"boundary({region}, side=left)")["x"]) == {-1}
    assert set(points(f"boundary({region}, side=t_max)")["t"]) == {1e4}


def test_a_plate_through_time():
    region = f"({PLATE})*interval(t=[0, 5])"
    start, wall = (points(f"boundary({region}, side={side})") for side in ("t_min", "holes"))
    assert np.hypot(start["x"] - 1.2, start["y"] - 0.5).min() > 0.25
    assert np.hypot(wall["x"] - 1.2, wall["y"] - 0.5) == pytest.approx(0.25)
    assert np.ptp(wall["t"]) > 4.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("interval(x=[1, 1])", "empty"),
        ("disc(x=0, y=0, radius=0)", "empty"),
        (f"{SQUARE} - disc(x=0, y=0, radius=2)", "empty"),
        ("polygon(x=[0, 1, 2], y=[0, 1, 2])", "empty"),
        (f"boundary({SQUARE} - disc(x=5, y=5, radius=1), side=holes)", "empty"),
        ("polygon(x=[0, 1, 0, 1], y=[0, 0, 1, 1])", "crosses itself"),
        ("polygon(x=[0, 1, 0], y=[0, 0])", "one length"),
        (f"boundary({SQUARE}, side=north)", "left"),
        (f"interior({SQUARE}, side=left)", "no 'side'"),
        (f"interior({SQUARE}, points=1e9)", "1,000,000"),
        (f"interior({SQUARE}, spacing=random)", "halton or grid"),
        (f"{SQUARE} - interval(x=[0, 1])", "coordinates"),
        (f"{SQUARE}*interval(x=[0, 1])", "both sides"),
        (f"{SQUARE} + {SQUARE}", "not a region"),
        ("disk(x=0, y=0, radius=1)", "did you mean 'disc'"),
        ("box(0, 1)", "name the coordinates"),
        ("box(x=[0, L])", "not a finite number"),
        ("box(x=[-1e308, 1e308])", "too large"),
    ],
)
def test_errors(text, words):
    with pytest.raises(InputError, match=words):
        parse_domain(text)
