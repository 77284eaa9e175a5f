"""Numbers as people read them."""

import math
import re

from cgc._diagram.document import Noise
from cgc._diagram.notation.noise import write_noise

_ORDINARY, _MOST_PLACES = (1e-3, 1e6), 8


def counted(number: int, noun: str) -> str:
    """Such as "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def estimate(value: float, sd: float) -> str:
    """A value with as many digits as its standard error justifies."""
    if math.isnan(value):
        return "not determined"
    if math.isinf(value):
        return f"{'-' * (value < 0)}∞ (not determined)"
    if not math.isfinite(sd):
        return f"{value:.4g} (not determined)"
    if sd <= 0 or value == 0:
        return f"{value:.6g} ± {sd:.2g}"
    return " ± ".join(_to_digit(number, sd, max(abs(value), sd)) for number in (value, sd))


def _to_digit(number: float, error: float, size: float) -> str:
    """Rounded to the second digit of an error, and with no exponent if its `size` is ordinary."""
    places = 1 - math.floor(math.log10(error))
    if _ORDINARY[0] <= size < _ORDINARY[1] and places <= _MOST_PLACES:
        return f"{round(number, places) + 0.0:.{max(places, 0)}f}"
    digits = math.floor(math.log10(abs(number) or error)) + places + 1
    return f"{number:.{min(max(digits, 1), 12)}g}"


def brief(value: float) -> str:
    """Three digits, with a short exponent."""
    text = f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value:.3g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text).replace("-", "−") if value == value else "?"


def share(value: float) -> str:
    """R², with as many nines as it has and two digits more."""
    if not value < 1:
        return "1" if value == 1 else ""
    return f"{value:.{min(max(3, 2 - math.floor(math.log10(1 - value))), 9)}f}".replace("-", "−")


def noise_words(noise: Noise) -> str:
    """The size of a noise that has been learned or given."""
    if noise.is_discrete:
        return write_noise(noise).replace("yes_no", "yes or no")
    if not noise.sd:
        return "exact"
    if noise.distribution == "lognormal":
        return f"lognormal, sd {noise.sd:.3g} of the logarithm"
    floor = f"{noise.floor:.3g} + " if noise.floor else ""
    return f"{floor}{100 * noise.sd:.3g} % of the value" if noise.relative else f"sd {noise.sd:.4g}"


def interval(low: float, high: float) -> str:
    """With the digits that tell its ends apart. An open end is ∞."""
    if math.isnan(low) or math.isnan(high):
        return ""
    if not (math.isfinite(high - low) and high > low):
        return f"{low:.3g} to {high:.3g}".replace("inf", "∞")
    # An end that is much nearer to 0 than the other keeps two digits of its own.
    return " to ".join(
        _to_digit(end, min((high - low) / 4, abs(end) or math.inf), abs(end) or high - low)
        for end in (low, high)
    )


def rounded(text: str) -> str:
    """The text with its long numbers cut to three digits."""
    return re.sub(r"\d+\.\d{4,}(e[-+]?\d+)?", _three_digits, text)


def _three_digits(number: re.Match[str]) -> str:
    """Written again, so that 1.72e+03 becomes 1720."""
    return f"{float(f'{float(number[0]):.3g}'):g}"
