"""Textbook differential equations, and noisy records of them in seeded units.

Each system is written once. Its model for `cgc` is that text respelled; its right-hand side for
SciPy is made by SymPy, and owes nothing to `cgc`.
"""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np
import sympy  # type: ignore[import-untyped]
from scipy.integrate import solve_ivp

NOISE = 0.05
TIME_DECADES, STATE_DECADES = 4, 6

# name | duration | rows | initial state | constants, with `~` for those not declared positive
CATALOGUE = """
growth/exponential | 6 | 30 | N=1 | r~0.5
    N' = r*N
growth/logistic | 12 | 40 | N=0.2 | r=0.9 K=10
    N' = r*N*(1 - N/K)
growth/gompertz | 15 | 40 | V=0.1 | a=0.4 K=8
    V' = a*V*log(K/V)
growth/richards | 14 | 120 | N=0.5 | r=0.5 K=12 n=2.5
    N' = r*N*(1 - (N/K)^n)
growth/bertalanffy | 30 | 50 | W=0.1 | a=1.5 b=0.6
    W' = a*W^(2/3) - b*W
growth/power | 10 | 60 | C=1 | r=1.3 p=0.6
    C' = r*C^p
growth/bass | 16 | 80 | A=0 | p=0.03 q=0.4 M=50
    A' = (p + q*A/M)*(M - A)
growth/seasonal | 20 | 120 | N=0.5 | r=0.8 K=6 h~0.3 w=1.6
    N' = r*N*(1 - N/K) - h*N*sin(w*t)
growth/monod | 10 | 60 | X=0.2 S=10 | mu=0.8 K=3 Y=0.5
    X' = mu*S*X/(K + S); S' = -mu*S*X/(Y*(K + S))
growth/chemostat | 30 | 90 | X=0.1 S=4 | mu=0.9 K=2 Y=0.4 D=0.25 F=10
    X' = mu*S*X/(K + S) - D*X; S' = D*(F - S) - mu*S*X/(Y*(K + S))
growth/predator-prey | 25 | 80 | x=10 y=3 | a=1.1 b=0.4 c=0.5 e=0.1
    x' = a*x - b*x*y; y' = e*x*y - c*y
growth/holling | 70 | 140 | x=3 y=1 | r=1 K=6 a=1.2 H=1.5 b=0.6 m=0.3
    x' = r*x*(1 - x/K) - a*x*y/(H + x); y' = b*x*y/(H + x) - m*y
growth/competition | 30 | 100 | x=0.2 y=0.2 | r=1.2 s=0.6 K=5 L=8 a=0.45
    x' = r*x*(1 - (x + a*y)/K); y' = s*y*(1 - y/L)
growth/leslie | 50 | 100 | x=1 y=0.3 | r=1 K=20 a=0.8 s=0.3 h=2
    x' = r*x*(1 - x/K) - a*x*y; y' = s*y*(1 - h*y/x)
kinetics/dimerisation | 10 | 30 | A=2 | k=0.35
    A' = -2*k*A^2
kinetics/order | 12 | 50 | A=3 | k=0.3 n=1.6
    A' = -k*A^n
kinetics/michaelis-menten | 16 | 50 | S=10 | V=1.5 K=3
    S' = -V*S/(K + S)
kinetics/cooling | 20 | 30 | T=90 | k=0.2 A~21
    T' = -k*(T - A)
kinetics/radiation | 10 | 60 | T=3 | k=0.04 A=1.2
    T' = k*(A^4 - T^4)
kinetics/consecutive | 15 | 40 | B=0 A=5 | k1=0.7 k2=0.25
    A' = -k1*A; B' = k1*A - k2*B
kinetics/reversible | 6 | 30 | A=4 B=0.5 | kf=0.8 kr=0.3
    A' = kr*B - kf*A; B' = kf*A - kr*B
kinetics/binding | 8 | 40 | C=0 L=3 R=2 | kon=0.5 koff=0.2
    L' = koff*C - kon*L*R; R' = koff*C - kon*L*R; C' = kon*L*R - koff*C
kinetics/autocatalysis | 14 | 60 | B=0.3 A=3 | k=0.5 m=0.15
    A' = -k*A*B^2; B' = k*A*B^2 - m*B
kinetics/oral-dose | 24 | 40 | C=0 G=100 | ka=0.9 ke=0.15 V=12
    G' = -ka*G; C' = ka*G/V - ke*C
kinetics/two-compartments | 20 | 80 | C=10 P=0 | k10=0.25 k12=0.8 k21=0.35
    C' = k21*P - (k10 + k12)*C; P' = k12*C - k21*P
kinetics/enzyme-stiff | 12 | 120 | S=8 C=0 | k1=30 k2=1.5 E=1
    S' = -k1*(E - C)*S; C' = k1*(E - C)*S - k2*C
kinetics/robertson-stiff | 40 | 100 | A=1 B=0 C=0 | k1=0.04 k2=3e7 k3=1e4
    A' = k3*B*C - k1*A; B' = k1*A - k3*B*C - k2*B^2; C' = k2*B^2
kinetics/intermediate-stiff | 10 | 60 | C=0 A=2 B=0 | k1=0.4 k2=500
    A' = -k1*A; B' = k1*A - k2*B; C' = k2*B
kinetics/brusselator | 25 | 120 | x=1 y=1 | a=1 b=3 c=1.1 k=0.9
    x' = a - (b + k)*x + c*x^2*y; y' = b*x - c*x^2*y
kinetics/glycolysis | 45 | 120 | x=1 y=1 | v=0.6 a=0.08 b=1 k=1
    x' = a*y + b*x^2*y - k*x; y' = v - a*y - b*x^2*y
kinetics/gene | 20 | 100 | P=0 M=0 | a=3 K=2 n=3 g=0.6 b=0.8 h=0.3
    M' = a/(1 + (P/K)^n) - g*M; P' = b*M - h*P
kinetics/oxygen-sag | 18 | 40 | D=1 L=20 | kd=0.3 ka=0.7
    L' = -kd*L; D' = kd*L - ka*D
kinetics/tanks | 30 | 60 | h2=2 h1=0.2 | q=0.8 a=0.5 b=0.65
    h1' = q - a*sqrt(h1); h2' = a*sqrt(h1) - b*sqrt(h2)
epidemics/sis | 40 | 40 | I=0.005 | beta=0.45 gamma=0.15
    I' = beta*I*(1 - I) - gamma*I
epidemics/sir | 50 | 50 | I=0.1 S=9.9 R=0 | beta=0.05 gamma=0.15
    S' = -beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I
epidemics/seir | 80 | 80 | I=0.1 S=9.9 E=0 | beta=0.07 sigma=0.25 gamma=0.15
    S' = -beta*S*I; E' = beta*S*I - sigma*E; I' = sigma*E - gamma*I
epidemics/sirs | 120 | 100 | I=0.1 S=9.9 R=0 | beta=0.05 gamma=0.2 w=0.025
    S' = w*R - beta*S*I; I' = beta*S*I - gamma*I; R' = gamma*I - w*R
epidemics/sird | 60 | 60 | D=0 S=20 I=0.2 | beta=0.02 gamma=0.1 mu=0.02
    S' = -beta*S*I; I' = beta*S*I - (gamma + mu)*I; D' = mu*I
epidemics/births | 150 | 150 | I=0.05 S=6 | b=0.15 beta=0.12 gamma=0.4 mu=0.015
    S' = b - beta*S*I - mu*S; I' = beta*S*I - (gamma + mu)*I
epidemics/saturating | 60 | 80 | I=0.1 S=10 | beta=0.07 K=2 gamma=0.12
    S' = -beta*S*I/(1 + I/K); I' = beta*S*I/(1 + I/K) - gamma*I
epidemics/lockdown | 60 | 60 | I=0.05 S=10 | beta=0.06 k=0.05 gamma=0.14
    S' = -beta*exp(-k*t)*S*I; I' = beta*exp(-k*t)*S*I - gamma*I
epidemics/malaria | 60 | 100 | h=0.3 m=0.001 | a=0.3 b=0.5 r=0.05 g=0.4
    h' = a*m*(1 - h) - r*h; m' = b*h*(1 - m) - g*m
epidemics/virus | 14 | 70 | V=0.05 T=10 I=0 | beta=0.15 delta=0.8 p=6 c=2.5
    T' = -beta*T*V; I' = beta*T*V - delta*I; V' = p*I - c*V
epidemics/rumour | 20 | 50 | Y=0.1 X=10 Z=0 | a=0.12 b=0.07
    X' = -a*X*Y; Y' = a*X*Y - b*Y*(Y + Z); Z' = b*Y*(Y + Z)
oscillators/harmonic | 20 | 60 | x=1 x'=0.5 | w=1.7
    x'' = -w^2*x
oscillators/damped | 20 | 80 | x=2 x'=0 | c=0.3 k=4
    x'' = -c*x' - k*x
oscillators/driven | 40 | 160 | x=0 x'=0 | c=0.25 k=2.2 F~1 w=0.9
    x'' = F*cos(w*t) - c*x' - k*x
oscillators/pendulum | 15 | 100 | theta=2.6 theta'=0 | b=0.2 g=5
    theta'' = -b*theta' - g*sin(theta)
oscillators/duffing | 25 | 120 | x=2 x'=0 | c=0.15 a~1 b~0.7
    x'' = -c*x' - a*x - b*x^3
oscillators/drag | 20 | 100 | x=3 x'=0 | c=0.12 k=2.5
    x'' = -c*x'*abs(x') - k*x
oscillators/van-der-pol | 30 | 120 | x=0.3 x'=0 | mu=2 A=1.2 k=1.1
    x'' = mu*(1 - (x/A)^2)*x' - k*x
oscillators/coupled | 30 | 150 | x=1 x'=0 y=0 y'=0 | k=2 g=0.5 c=0.06
    x'' = g*(y - x) - k*x - c*x'; y'' = g*(x - y) - k*y - c*y'
oscillators/kepler | 14 | 80 | x=1 x'=0 y=0 y'=1.3 | mu=1.4
    x'' = -mu*x/(x^2 + y^2)^(3/2); y'' = -mu*y/(x^2 + y^2)^(3/2)
oscillators/hopf | 25 | 100 | x=0.1 y=0 | mu~0.3 w=1.8 a=0.15
    x' = mu*x - w*y - a*x*(x^2 + y^2); y' = w*x + mu*y - a*y*(x^2 + y^2)
oscillators/fitzhugh-nagumo | 80 | 160 | v=-1 w=0.5 | a=1 b=0.33 J~0.4 e=0.1 g=0.06
    v' = a*v - b*v^3 - w + J; w' = e*v - g*w
oscillators/rigid-body | 20 | 80 | p=1 q=0.1 r=0.8 | a~-0.9 b~1.4 c~-0.5
    p' = a*q*r; q' = b*p*r; r' = c*p*q
circuits/rc | 10 | 30 | V=0 | E~5 tau=2.2
    V' = (E - V)/tau
circuits/rl-driven | 15 | 90 | i=2 | a=0.6 E~3 w=2.4
    i' = E*sin(w*t) - a*i
circuits/diode | 10 | 80 | V=3 | a=0.02 U=0.6
    V' = -a*(exp(V/U) - 1)
circuits/rlc | 20 | 80 | V=0 i=0 | R=0.6 L=1.2 C=0.3 E~5
    V' = i/C; i' = (E - R*i - V)/L
circuits/ladder | 20 | 60 | V2=0 V1=6 | a=0.9 b=0.4 g=0.2
    V1' = a*(V2 - V1); V2' = b*(V1 - V2) - g*V2
circuits/motor | 8 | 80 | w=0 i=0 | u=12 a=2 k=0.9 m=3 f=0.3
    i' = u - a*i - k*w; w' = m*i - f*w
circuits/saturating-amplifier | 40 | 160 | V=0.1 i=0 | g=1.5 U=0.8 a=0.5 b=1.4
    V' = g*tanh(V/U) - a*V - i; i' = b*V
circuits/josephson | 30 | 90 | phi=0 | a=1.2 b=0.95
    phi' = a - b*sin(phi)
circuits/laser | 25 | 150 | P=0.1 N=1 | J=1.2 g=0.3 G=2 k=2.5
    N' = J - g*N - G*N*P; P' = G*N*P - k*P
chaos/lorenz | 4 | 160 | x=-6 y=-8 z=24 | sigma=10 rho=28 beta=2.667 g=1
    x' = sigma*(y - x); y' = x*(rho - z) - g*y; z' = x*y - beta*z
chaos/rossler | 40 | 200 | x=3 y=-5 z=0.1 | w=1 a=0.2 b=0.2 c=5.7
    x' = -w*y - z; y' = w*x + a*y; z' = b + z*(x - c)
chaos/chen | 2 | 150 | x=-3 y=2 z=20 | a=35 b=3 c=28
    x' = a*(y - x); y' = (c - a)*x - x*z + c*y; z' = x*y - b*z
chaos/chua | 10 | 200 | x=0.7 y=0.1 z=-0.5 | a=10 b=1.43 c=2.86 g=1 h=16
    x' = a*y + b*x - c*x^3; y' = g*(x - y) + z; z' = -h*y
chaos/thomas | 60 | 120 | x=1 y=-0.5 z=2 | a=1 b=0.18
    x' = a*sin(y) - b*x; y' = a*sin(z) - b*y; z' = a*sin(x) - b*z
chaos/double-well | 35 | 175 | x=1 x'=0 | c=0.25 a=1 b=1 F=0.4 w=1.05
    x'' = a*x - b*x^3 - c*x' + F*cos(w*t)
"""

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}


def _formula(node: ast.expr) -> sympy.Expr:
    match node:
        case ast.Constant(value):
            return sympy.Number(value)
        case ast.Name(name):
            return sympy.Symbol(name)
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_formula(operand))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_formula(left), _formula(right))
        case ast.Call(ast.Name(name), [argument]):
            return getattr(sympy, "Abs" if name == "abs" else name)(_formula(argument))
    raise ValueError(f"Not a formula: {ast.unparse(node)}")


@dataclass(frozen=True)
class System:
    """A system in the textbook's own units. `start` has the states and their velocities."""

    name: str
    duration: float
    rows: int
    start: dict[str, float]
    constants: dict[str, float]
    signed: frozenset[str]
    equations: tuple[str, ...]

    @property
    def states(self) -> list[str]:
        return [name for name in self.start if not name.endswith("'")]

    @property
    def model(self) -> str:
        constants = (name if name in self.signed else f"{name} > 0" for name in self.constants)
        text = "\n".join(self.equations)
        text = re.sub(r"(\w+)('+)", lambda found: f"d({found[1]}{', t' * len(found[2])})", text)
        states = ", ".join(f"{name}(t)" for name in self.states)
        return f"unknown {states}\nunknown {', '.join(constants)}\n{text}\n"

    @cached_property
    def _rates(self) -> list[sympy.Expr]:
        """The derivative of each entry of `start`."""
        rates = {}
        for equation in self.equations:
            left, right = equation.split(" = ")
            tree = ast.parse(right.replace("^", "**").replace("'", "_dot"), mode="eval")
            rates[left[:-1]] = _formula(tree.body)
            if left.endswith("''"):
                rates[left[:-2]] = sympy.Symbol(f"{left[:-2]}_dot")
        return [rates[name] for name in self.start]

    @cached_property
    def _symbols(self) -> list[sympy.Symbol]:
        names = ["t", *self.start, *self.constants]
        return [sympy.Symbol(name.replace("'", "_dot")) for name in names]

    @cached_property
    def rates(self) -> Callable[..., list[float]]:
        """Of the time, the state and the constants. A root is of its base's absolute value."""
        real = [
            rate.replace(
                lambda part: part.is_Pow and not part.exp.is_Integer,
                lambda part: sympy.Abs(part.base, evaluate=False) ** part.exp,
            )
            for rate in self._rates
        ]
        time, *rest = self._symbols
        count = len(self.start)
        return sympy.lambdify([time, rest[:count], rest[count:]], real, "math", cse=True)

    def units(self, random: np.random.Generator) -> np.ndarray:
        """Factors for time, `start` and the constants that leave the equations as they are.

        Time and then each state take a random one, unless dimensional analysis has fixed it.
        """
        basis = np.eye(len(self._symbols))
        zero = np.zeros(len(basis))
        values = {sympy.Symbol(name): value for name, value in self.constants.items()}
        rules: list[np.ndarray] = []

        def dimension(part: sympy.Expr) -> np.ndarray:
            if part.is_Symbol:
                return basis[self._symbols.index(part)]
            inner = [dimension(argument) for argument in part.args]
            if part.is_Mul:
                return sum(inner, zero)
            if part.is_Pow:
                rules.append(inner[1])
                return inner[0] * float(part.exp.subs(values))
            if part.is_Add or isinstance(part, sympy.Abs):
                rules.extend(other - inner[0] for other in inner[1:])
                return inner[0]
            rules.extend(inner)
            return zero

        for k, rate in enumerate(self._rates, 1):
            rules.append(dimension(rate) - basis[k] + basis[0])
        decades = [0.0] * len(rules)
        for k, span in enumerate([TIME_DECADES] + [STATE_DECADES] * len(self.start)):
            if np.linalg.matrix_rank([*rules, basis[k]]) > np.linalg.matrix_rank(rules):
                rules.append(basis[k])
                decades.append(random.uniform(-span, span))
        return 10 ** np.linalg.lstsq(np.array(rules), np.array(decades))[0]


def _read(head: str, equations: str) -> System:
    name, duration, rows, start, constants = head.split(" | ")

    def values(text: str) -> dict[str, float]:
        return {key: float(value) for key, value in re.findall(r"(\S+)[=~](\S+)", text)}

    signed = frozenset(re.findall(r"(\w+)~", constants))
    lines = tuple(equations.strip().split("; "))
    return System(name, float(duration), int(rows), values(start), values(constants), signed, lines)


_LINES = CATALOGUE.strip().splitlines()
SYSTEMS = {system.name: system for system in map(_read, _LINES[::2], _LINES[1::2])}


@dataclass(frozen=True)
class Problem:
    """A record of a system. `start` and `truth` are in its units: the textbook's times `units`."""

    name: str
    system: System
    data: dict[str, np.ndarray]
    noise: dict[str, float]
    """The standard deviation of each measured column."""
    start: np.ndarray
    sizes: np.ndarray
    """The standard deviation of each entry of the state over the record."""
    truth: np.ndarray
    units: np.ndarray

    @property
    def model(self) -> str:
        return self.system.model


def problem(name: str, seed: int = 0) -> Problem:
    """`epidemics/sir` has every state measured; `epidemics/sir:I` has only that one."""
    family, _, seen = name.partition(":")
    system = SYSTEMS[family]
    random = np.random.default_rng([seed, crc32(family.encode())])
    time, scales, units = np.split(system.units(random), [1, 1 + len(system.start)])
    times = np.linspace(0, system.duration, system.rows) * time
    start = np.array(list(system.start.values())) * scales
    truth = np.array(list(system.constants.values())) * units
    path = solve_ivp(
        system.rates,
        (0, times[-1]),
        start,
        "LSODA",
        times,
        args=(truth.tolist(),),
        rtol=1e-10,
        atol=1e-13 * scales,
    ).y
    data, noise = {"t": times}, {}
    for state in system.states:
        exact = path[list(system.start).index(state)]
        errors = random.standard_normal(system.rows)
        if seen in ("", state):
            noise[state] = NOISE * float(exact.std())
            data[state] = exact + noise[state] * errors
        else:
            data[state] = np.where(times == 0, exact, np.nan)
    return Problem(name, system, data, noise, start, path.std(axis=1), truth, units)
