"""The value of the setting `noise`, read and written."""

from decimal import Decimal

from cgc._algebra.printer import format_number
from cgc._algebra.tokens import Tokens, is_name
from cgc._algebra.vocabulary import NUMBERS, suggestion
from cgc._diagram.document import Noise
from cgc._diagram.notation.literals import quoted, read_deviation
from cgc._diagram.notation.script import Settings

_FLAGS = ("relative", "heavy_tails")
_DISTRIBUTIONS = ("lognormal", "counts", "yes_no", "binomial")
_SYNONYMS = {"poisson": "counts", "bernoulli": "yes_no", "normal": "learn", "gaussian": "learn"}


def read_noise(tokens: Tokens) -> Noise:
    first = tokens.peek()
    if first.text in _DISTRIBUTIONS:
        fields = _distribution(tokens)
    elif first.text in _FLAGS or first.kind == "string":
        fields = {}
    else:
        _refuse_unknown_word(tokens)
        fields = _deviation(tokens)
    while word := tokens.accept(*_FLAGS):
        fields[word] = True
    if tokens.peek().kind == "string":
        fields["column"] = tokens.string("a column")
    while word := tokens.accept(*_FLAGS):
        fields[word] = True
    noise = Noise(**fields)
    if noise.fault:
        raise tokens.error(noise.fault, first.start)
    return noise


def write_noise(noise: Noise) -> str:
    sd = "" if noise.sd is None else format_number(noise.sd)
    if noise.distribution == "binomial":
        trials = str(noise.trials)
        plain = isinstance(noise.trials, int) or is_name(trials)
        words = [f"binomial({trials if plain else quoted(trials)})"]
    elif noise.distribution != "gaussian":
        words = [f"{noise.distribution}({sd})" if sd else noise.distribution]
    elif noise.relative:
        # Shifting the decimal point keeps the round trip exact, which multiplying would not.
        words = [f"{Decimal(repr(noise.sd)).scaleb(2):f}%" if sd else "relative"]
        if noise.floor != 0:
            words[:0] = ["learn" if noise.floor is None else format_number(noise.floor), "+"]
    else:
        words = [sd] if sd else []
    words += ["heavy_tails"] * noise.heavy_tails
    if noise.column is not None:
        words.append(quoted(noise.column))
    return " ".join(words) or "learn"


def _refuse_unknown_word(tokens: Tokens) -> None:
    word, known = tokens.peek(), ("learn", *_FLAGS, *_DISTRIBUTIONS)
    if word.kind == "name" and word.text not in (*known, *NUMBERS) and tokens.peek(1).text != "(":
        meant = _SYNONYMS.get(word.text.lower())
        hint = f": write {meant}" if meant else suggestion(word.text, known)
        other = f': write a number, 5%, a "column", or one of {", ".join(known)}'
        raise tokens.error(f"there is no noise '{word.text}'{hint or other}")


def _distribution(tokens: Tokens) -> Settings:
    fields: Settings = {"distribution": (name := tokens.take().text)}
    if name in ("lognormal", "binomial") and tokens.accept("("):
        if name == "lognormal":
            fields["sd"] = None if tokens.accept("learn") else read_deviation(tokens)
        else:
            fields["trials"] = _trials(tokens)
        tokens.expect(")")
    return fields


def _trials(tokens: Tokens) -> int | str:
    if tokens.peek().kind == "string":
        return tokens.string("a column")
    if tokens.peek().kind == "name":
        return tokens.name()
    start, count = tokens.peek().start, read_deviation(tokens)
    if count < 1 or not count.is_integer():
        raise tokens.error("expected a column, or a whole number of trials, 1 or more", start)
    return int(count)


def _deviation(tokens: Tokens) -> Settings:
    """A plain deviation, a share, or the sum of the two in either order."""
    terms = [_term(tokens)]
    if tokens.accept("+"):
        terms.append(_term(tokens))
    shares = [value for value, is_share in terms if is_share]
    floors = [value for value, is_share in terms if not is_share]
    if len(shares) > 1 or len(floors) > 1:
        raise tokens.error("a sum is a floor and a share, as in 0.1 + 5% or learn + relative")
    if not shares:
        return {"sd": floors[0]}
    return {"sd": shares[0], "relative": True, "floor": floors[0] if floors else 0.0}


def _term(tokens: Tokens) -> tuple[float | None, bool]:
    """Its value, None if it is learned, and whether it is a share."""
    if tokens.accept("relative"):
        return None, True
    value = None if tokens.accept("learn") else _number_before_share(tokens)
    if not tokens.accept("%"):
        return value, False
    return value and float(Decimal(repr(value)).scaleb(-2)), True


def _number_before_share(tokens: Tokens) -> float:
    """A formula, which in `0.1 + 5%` must not swallow the share."""
    depth, plus, ahead = 0, None, 0
    while (token := tokens.peek(ahead)).kind != "end" and (depth or token.text != ","):
        depth += (token.text == "(") - (token.text == ")")
        plus = ahead if token.text == "+" and ahead and not depth else plus
        if token.text in ("%", "relative", "learn"):
            break
        ahead += 1
    if plus is None or token.text not in ("%", "relative", "learn"):
        return read_deviation(tokens)
    first = tokens.peek()
    for _ in range(plus):
        tokens.take()
    floor = Tokens(" " * first.start + tokens.since(first))
    value = read_deviation(floor)
    floor.finish()
    return value
