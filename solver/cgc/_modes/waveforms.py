"""The shape of one period of a mode: a formula of the phase, or a cosine with learned overtones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgc._algebra.parser import parse_formula
from cgc._algebra.printer import format_formula
from cgc._algebra.program import Program
from cgc._algebra.rewriting import names, rewrite
from cgc._algebra.syntax import Name
from cgc._algebra.vocabulary import NUMBERS
from cgc._diagram.formulas import compile_formula
from cgc._errors import InputError

NAMED = {
    "cos": "cos(x)",
    "triangle": "abs(2*x/pi - 4*floor(x/(2*pi)) - 2) - 1",
    "unknown": "cos(x)",
}
_PERIOD = (np.arange(4096) + 0.37) * (2 * np.pi / 4096)


@dataclass(frozen=True)
class Waveform:
    formula: str
    """Of the phase `x`, with period 2π."""
    learned: bool = False

    def __call__(self, phase: np.ndarray) -> np.ndarray:
        return np.asarray(self._program({"x": phase})[0])

    @cached_property
    def _program(self) -> Program:
        return compile_formula(self.formula, ["x"])

    def slope(self, phase: np.ndarray) -> np.ndarray:
        """A secant, which unlike the derivative exists at a corner and is felt at a jump."""
        reach = 0.15 if self.jumps else 1e-5
        return (self(phase + reach) - self(phase - reach)) / (2 * reach)

    def of(self, phase: str) -> str:
        """The formula with another name for the phase."""
        return _renamed(self.formula, "x", phase)

    @cached_property
    def jumps(self) -> bool:
        values = self(_PERIOD)
        return bool(np.abs(values - np.roll(values, 1)).max() > 0.1 * np.ptp(values))

    @cached_property
    def strongest(self) -> tuple[int, complex]:
        """k and c of the largest harmonic, Re c·exp(ikx), which is the one that makes a ridge."""
        spectrum = np.fft.rfft(self(_PERIOD))[1:] * 2 / len(_PERIOD)
        k = int(np.argmax(np.abs(spectrum) > 0.99 * np.abs(spectrum).max())) + 1
        return k, complex(spectrum[k - 1] * np.exp(-1j * k * _PERIOD[0]))

    @property
    def is_cosine(self) -> bool:
        return self.formula == NAMED["cos"] and not self.learned


def parse_waveform(text: str) -> Waveform:
    """`cos`, `triangle`, `unknown`, or a formula of one variable with period 2π."""
    if text in NAMED:
        return Waveform(NAMED[text], text == "unknown")
    try:
        return _checked(text)
    except InputError as error:
        advice = f"give {', '.join(NAMED)} or a formula such as cos(x) + 0.3*sin(2*x)"
        raise InputError(f"{error.cause}; {advice}", f"waveform {text}") from None


def _checked(text: str) -> Waveform:
    variables = [name for name in names(parse_formula(text)) if name not in NUMBERS]
    if len(variables) != 1:
        raise InputError(f"it has {len(variables)} variables, and needs one: the phase")
    waveform = Waveform(_renamed(text, variables[0], "x"))
    values = waveform(_PERIOD)
    if not np.isfinite(values).all():
        raise InputError("it is not finite at every phase")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise InputError("it is constant")
    for turns in (1, -3):
        if not np.abs(waveform(_PERIOD + 2 * np.pi * turns) - values).max() < 1e-6 * np.ptp(values):
            raise InputError("it does not have the period 2*pi")
    return waveform


def _renamed(formula: str, old: str, new: str) -> str:
    return format_formula(
        rewrite(parse_formula(formula), lambda node: Name(new) if node == Name(old) else None)
    )
