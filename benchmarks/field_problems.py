"""Fields with exact answers, written as a user would write them: no kernel, no points, no guess."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

import cgc
from cgc._diagram.domains import parse_domain


class Problem(NamedTuple):
    """`{D}` in the text stands for the region. `exact` gives the first function from its inputs."""

    region: str
    text: str
    exact: Callable[..., np.ndarray]

    def model(self, tolerance: float | None = None) -> cgc.Diagram:
        option = f"\noption tolerance = {tolerance}" if tolerance else ""
        return cgc.parse(self.text.replace("{D}", self.region) + option)

    def errors(self, solution: cgc.Solution, count: int = 4000) -> tuple[np.ndarray, np.ndarray]:
        """The error and the stated deviation at scattered points, as shares of the spread."""
        points = parse_domain(f"interior({self.region}, points={count})").points()
        function = next(iter(solution.functions.values()))
        inputs = [points[name] for name in function.inputs]
        true = self.exact(*inputs)
        return (function(*inputs) - true) / true.std(), function.sd(*inputs) / true.std()


def _dirichlet(
    region: str, inputs: str, equation: str, value: str, exact: Callable, source: str = "0"
) -> Problem:
    text = f"""
        unknown u({inputs})
        {equation} = f
        table inside on {{D}} with f = {source}
        table edge on boundary({{D}}) with u = {value}
    """
    return Problem(region, text, exact)


def _inclusion(x: np.ndarray, y: np.ndarray, contrast: float = 20) -> np.ndarray:
    ratio = (1 - contrast) / (1 + contrast)
    return x * (1 + ratio * 0.16 / np.maximum(x**2 + y**2, 0.16))


def _slope(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    across = y - 0.4 * x - 0.3
    return np.where(across > 0, across / 50, across) + 0.2 * (x + 0.4 * y)


def _beam(x: np.ndarray) -> np.ndarray:
    """A cantilever of length 2 under an end load of 1000 N, whose stiffness falls at x = 1.2."""

    def bend(s: np.ndarray | float) -> np.ndarray:
        return 1000 * (s**2 - s**3 / 6)

    slope = 1000 * (2 * 1.2 - 1.2**2 / 2)
    beyond = bend(x) - bend(1.2) - slope * (x - 1.2)
    return bend(x) / 4e6 + np.where(x > 1.2, beyond * (1 / 5e5 - 1 / 4e6), 0)


def _hot_spot(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    squared = (x - 0.37) ** 2 + (y - 0.61) ** 2
    return -(np.log(squared) + special.exp1(squared / 0.004**2))


def _rod(r: np.ndarray, t: np.ndarray) -> np.ndarray:
    roots = special.jn_zeros(0, 300)[:, None]
    modes = special.j0(roots * r / 0.05) * np.exp(-1e-5 * (roots / 0.05) ** 2 * t)
    return 300 + (1200 / roots / special.j1(roots) * modes).sum(axis=0)


HOLES = ((0.25, 0.3, 1.0), (0.7, 0.25, -0.6), (0.3, 0.75, 0.5), (0.75, 0.7, -1.0))
"""The centre of each, and the strength of its source."""
HOLE_RADIUS = 0.08
_RATE = 20 - np.sqrt(400 + 4 * np.pi**2)
_SQUARE, _CENTRED = "box(x=[0, 1], y=[0, 1])", "box(x=[-1, 1], y=[-1, 1])"
_ANGLE = "(atan2(x - y, -x - y) + 3*pi/4)"

PROBLEMS = {
    "re-entrant corner": _dirichlet(
        "polygon(x=[0, 0, -1, -1, 1, 1], y=[0, 1, 1, -1, -1, 0])",
        "x, y",
        "laplacian(u)",
        f"(x^2 + y^2)^(1/3)*sin(2/3*{_ANGLE})",
        lambda x, y: (
            (x**2 + y**2) ** (1 / 3) * np.sin(2 / 3 * (np.arctan2(x - y, -x - y) + 3 * np.pi / 4))
        ),
    ),
    "triangle": _dirichlet(
        "polygon(x=[0, 3, 0.7], y=[0, 0.4, 1.9])",
        "x, y",
        "laplacian(u)",
        "exp(x)*sin(y)",
        lambda x, y: np.exp(x) * np.sin(y),
    ),
    "insulated hole": Problem(
        "box(x=[-0.1, 0.1], y=[-0.06, 0.08]) - disc(x=0, y=0, radius=0.01)",
        """
        unknown T(x, y)
        45*laplacian(T) = source
        -45*dot(grad(T), [nx, ny]) = flux
        table plate on {D} with source = 0
        table rim on boundary({D}, side=outer) with T = 300 + 200*x*(1 + 1e-4/(x^2 + y^2))
        table hole on boundary({D}, side=holes) with flux = 0
        """,
        lambda x, y: 300 + 200 * x * (1 + 1e-4 / (x**2 + y**2)),
    ),
    "four holes": _dirichlet(
        _SQUARE + "".join(f" - disc(x={a}, y={b}, radius={HOLE_RADIUS})" for a, b, _ in HOLES),
        "x, y",
        "laplacian(u)",
        " + ".join(f"{s}*log((x - {a})^2 + (y - {b})^2)" for a, b, s in HOLES),
        lambda x, y: sum(s * np.log((x - a) ** 2 + (y - b) ** 2) for a, b, s in HOLES),
    ),
    "tip of a crack": Problem(
        "box(x=[-1, 1], y=[0, 1])",
        """
        unknown u(x, y)
        laplacian(u) = 0
        slope = d(u, y)
        table inside on {D}
        table far on boundary({D}, side=[left, right, top]) with u = sqrt(sqrt(x^2 + y^2) + x)
        table held on boundary(box(x=[-1, 0], y=[0, 1]), side=bottom) with u = 0
        table free on boundary(box(x=[0, 1], y=[0, 1]), side=bottom) with slope = 0
        """,
        lambda x, y: np.sqrt(np.hypot(x, y) + x),
    ),
    "quenched rod": Problem(
        "box(r=[0, 0.05], t=[0, 100])",
        """
        unknown T(r, t)
        d(T, t) = 1e-5*d(r*d(T, r), r)/r
        table inside on {D}
        table skin on boundary({D}, side=right) with T = 300
        table start on boundary({D}, side=t_min) with T = 900
        """,
        _rod,
    ),
    "bent strip": Problem(
        "box(x=[0, 1], y=[-0.02, 0.02])",
        """
        unknown v(x, y), u(x, y)
        sxx = 2e11/0.91*(d(u, x) + 0.3*d(v, y))
        syy = 2e11/0.91*(d(v, y) + 0.3*d(u, x))
        sxy = 2e11/2.6*(d(u, y) + d(v, x))
        d(sxx, x) + d(sxy, y) = 0
        d(sxy, x) + d(syy, y) = 0
        table strip on {D}
        table wall on boundary({D}, side=left) with u = 0, v = -0.15e-2*y^2
        table faces on boundary({D}, side=[top, bottom]) with sxy = 0, syy = 0
        table tip on boundary({D}, side=right) with sxx = 2e9*y, sxy = 0
        """,
        lambda x, y: -0.5e-2 * (x**2 + 0.3 * y**2),
    ),
    "cooled pipe": Problem(
        "disc(x=0, y=0, radius=0.05) - disc(x=0, y=0, radius=0.002)",
        """
        unknown T(x, y)
        laplacian(T) = source
        0.5*dot(grad(T), [nx, ny]) + 25*(T - 293) = loss
        table wall on {D} with source = 0
        table bore on boundary({D}, side=holes) with T = 400
        table skin on boundary({D}, side=outer) with loss = 0
        """,
        lambda x, y: 400 - 107 * np.log(np.hypot(x, y) / 0.002) / (np.log(25) + 0.4),
    ),
    "round inclusion": _dirichlet(
        _CENTRED,
        "x, y",
        "div(if(x^2 + y^2 < 0.16, 20, 1)*grad(u))",
        "x*(1 - 19/21*0.16/(x^2 + y^2))",
        _inclusion,
    ),
    "sloping interface": _dirichlet(
        _SQUARE,
        "x, y",
        "div((1 + 49*heaviside(y - 0.4*x - 0.3))*grad(u))",
        "min(y - 0.4*x - 0.3, (y - 0.4*x - 0.3)/50) + 0.2*(x + 0.4*y)",
        _slope,
    ),
    "narrow source": _dirichlet(
        _SQUARE,
        "x, y",
        "-laplacian(u)",
        "-log((x - 0.37)^2 + (y - 0.61)^2)",
        _hot_spot,
        "4/0.004^2*exp(-((x - 0.37)^2 + (y - 0.61)^2)/0.004^2)",
    ),
    "layer in a line": _dirichlet(
        "interval(x=[0, 1])",
        "x",
        "-1e-4*d(u, x, x) + d(u, x)",
        "0",
        lambda x: x - np.exp((x - 1) / 1e-4),
        "1",
    ),
    "boundary layer": _dirichlet(
        _SQUARE,
        "x, y",
        "-0.002*laplacian(u) + d(u, x)",
        "sin(pi*y)*(exp((250 - sqrt(62500 + pi^2))*x) - exp((250 + sqrt(62500 + pi^2))*(x - 1)))",
        lambda x, y: (
            np.sin(np.pi * y)
            * (
                np.exp((250 - np.hypot(250, np.pi)) * x)
                - np.exp((250 + np.hypot(250, np.pi)) * (x - 1))
            )
        ),
    ),
    "Helmholtz": _dirichlet(
        _SQUARE,
        "x, y",
        "laplacian(u) + 625*u",
        "sin(15*x + 20*y)",
        lambda x, y: np.sin(15 * x + 20 * y),
    ),
    "viscous front": _dirichlet(
        "box(x=[0, 2], t=[0, 2])",
        "x, t",
        "d(u, t) + u*d(u, x) - 0.01*d(u, x, x)",
        "0.5 - 0.5*tanh(25*(x - 0.5*t - 0.4))",
        lambda x, t: 0.5 - 0.5 * np.tanh(25 * (x - 0.5 * t - 0.4)),
    ),
    "Fisher's wave": _dirichlet(
        "box(x=[-20, 40], t=[0, 12])",
        "x, t",
        "d(u, t) - d(u, x, x) - u*(1 - u)",
        "(1 + exp(x/sqrt(6) - 5*t/6))^-2",
        lambda x, t: (1 + np.exp(x / np.sqrt(6) - 5 * t / 6)) ** -2,
    ),
    "Nagumo's front": Problem(
        "box(x=[0, 100], t=[0, 60])",
        """
        unknown u(x, t)
        d(u, t) = d(u, x, x) + u*(1 - u)*(u - 0.2)
        slope = d(u, x)
        table inside on {D}
        table ends on boundary({D}, side=[left, right]) with slope = 0
        table start on boundary({D}, side=t_min) with u = 1/(1 + exp((x - 30)/sqrt(2)))
        """,
        lambda x, t: 1 / (1 + np.exp((x - 30) / np.sqrt(2) - 0.3 * t)),
    ),
    "soliton": Problem(
        "box(x=[-12, 12], t=[0, 3])",
        """
        unknown u(x, t)
        d(u, t) + 6*u*d(u, x) + d(u, x, x, x) = f
        periodic u in x
        table inside on {D} with f = 0
        table start on boundary({D}, side=t_min) with u = 1/cosh((x + 3)/sqrt(2))^2
        """,
        lambda x, t: np.cosh((x + 3 - 2 * t) / np.sqrt(2)) ** -2,
    ),
    "plucked string": Problem(
        "box(x=[0, 0.65], t=[0, 0.01])",
        """
        unknown u(x, t)
        d(u, t, t) = 260^2*d(u, x, x)
        u(0, t) = 0
        u(0.65, t) = 0
        v = d(u, t)
        table inside on {D}
        table start on boundary({D}, side=t_min) with u = 0.003*sin(pi*x/0.65)^3, v = 0
        """,
        lambda x, t: (
            0.00075
            * sum(
                a * np.sin(n * np.pi * x / 0.65) * np.cos(400 * n * np.pi * t)
                for a, n in ((3, 1), (-1, 3))
            )
        ),
    ),
    "stepped beam": Problem(
        "interval(x=[0, 2])",
        """
        unknown w(x)
        moment = if(x < 1.2, 4e6, 5e5)*d(w, x, x)
        shear = d(moment, x)
        d(shear, x) = load
        slope = d(w, x)
        table span on {D} with load = 0
        table wall on boundary({D}, side=left) with w = 0, slope = 0
        table tip on boundary({D}, side=right) with moment = 0, shear = -1000
        """,
        _beam,
    ),
    "clamped disc": Problem(
        "disc(x=0, y=0, radius=0.3)",
        """
        unknown w(x, y)
        150*laplacian(laplacian(w)) = pressure
        dot(grad(w), [nx, ny]) = slope
        table plate on {D} with pressure = 2e4*(1 + 3*x)
        table rim on boundary({D}) with w = 0, slope = 0
        """,
        lambda x, y: 2e4 / 150 / 64 * (0.09 - x**2 - y**2) ** 2 * (1 + x),
    ),
    "Kovasznay's flow": Problem(
        "box(x=[-0.5, 1], y=[-0.5, 1.5])",
        f"""
        unknown u(x, y), v(x, y), p(x, y)
        u*d(u, x) + v*d(u, y) + d(p, x) = laplacian(u)/40
        u*d(v, x) + v*d(v, y) + d(p, y) = laplacian(v)/40
        d(u, x) + d(v, y) = 0
        table inside on {{D}}
        table edge on boundary({{D}}) with u = 1 - exp({_RATE}*x)*cos(2*pi*y),
            v = {_RATE}/(2*pi)*exp({_RATE}*x)*sin(2*pi*y)
        """,
        lambda x, y: 1 - np.exp(_RATE * x) * np.cos(2 * np.pi * y),
    ),
    "cooling rod": Problem(
        "disc(x=0, y=0, radius=0.02) * interval(t=[0, 10])",
        """
        unknown T(x, y, t)
        d(T, t) - 1.2e-5*laplacian(T) = source
        table inside on {D} with source = 0
        table known on boundary({D}) with T = 300 + 500/(t + 5)*exp(-(x^2 + y^2)/(4.8e-5*(t + 5)))
        """,
        lambda x, y, t: 300 + 500 / (t + 5) * np.exp(-(x**2 + y**2) / (4.8e-5 * (t + 5))),
    ),
    "charge near a cube": _dirichlet(
        "box(x=[0, 1], y=[0, 1], z=[0, 1])",
        "x, y, z",
        "laplacian(u)",
        "1/sqrt((x + 0.1)^2 + (y - 0.3)^2 + (z + 0.1)^2)",
        lambda x, y, z: ((x + 0.1) ** 2 + (y - 0.3) ** 2 + (z + 0.1) ** 2) ** -0.5,
    ),
}
