"""Mathematics and plain text as TeX, or as rich text. No name can become markup."""

from html import escape

from cgc_studio._look.notation import (
    GREEK,
    Cases,
    Fenced,
    Fraction,
    Glyphs,
    Marked,
    Math,
    Root,
    Row,
    Scripts,
)

_SYMBOLS = {letter: f"\\{word} " for word, letter in GREEK.items()} | {
    "−": "-",
    "·": "\\cdot ",
    "∂": "\\partial ",
    "∇": "\\nabla ",
    "∫": "\\int ",
    "′": "'",
    "≥": "\\geq ",
    "…": "\\dots ",
    "×": "\\times ",
    "≤": "\\leq ",
    "≈": "\\approx ",
    "≠": "\\neq ",
    "∞": "\\infty ",
    "√": "\\surd ",
    "ϕ": "\\phi ",
    "ϵ": "\\epsilon ",
    "ϑ": "\\vartheta ",
    "ς": "\\varsigma ",
}
# TeX has no commands for the Greek letters that look like Latin ones.
_SYMBOLS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_SPECIAL = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": "\\textbackslash{}",
    "^": "\\textasciicircum{}",
    "~": "\\textasciitilde{}",
    "<": "\\textless{}",
    ">": "\\textgreater{}",
    "|": "\\textbar{}",
    "\n": " ",
    "\r": " ",
}


def text_tex(text: str) -> str:
    """Plain text for TeX's text mode."""
    return "".join(
        f"${_SYMBOLS[sign]}$" if sign in _SYMBOLS else _SPECIAL.get(sign, sign) for sign in text
    )


def _math_sign(sign: str) -> str:
    is_text = (sign in _SPECIAL and sign not in "<>") or not sign.isascii()
    return _SYMBOLS.get(sign, f"\\mbox{{{_SPECIAL.get(sign, sign)}}}" if is_text else sign)


def math_tex(math: Math) -> str:
    """The source of `math` for TeX's maths mode."""
    match math:
        case Glyphs(""):
            return "\\,"
        case Glyphs(text, italic):
            signs = "".join(map(_math_sign, text))
            is_word = sum(sign.isalpha() for sign in text) > 1
            return f"\\math{'it' if italic else 'rm'}{{{signs}}}" if is_word else signs
        case Row(parts):
            return "".join(map(math_tex, parts))
        case Fraction(over, under):
            return f"\\frac{{{math_tex(over)}}}{{{math_tex(under)}}}"
        case Scripts(base, sub, sup):
            scripts = (f"{s}{{{math_tex(m)}}}" for s, m in (("_", sub), ("^", sup)) if m)
            return f"{{{math_tex(base)}}}{''.join(scripts)}"
        case Fenced(inner, fences):
            return f"\\left{fences[0]}{math_tex(inner)}\\right{fences[1]}"
        case Marked(body):
            return math_tex(body)
        case Root(inner):
            return f"\\sqrt{{{math_tex(inner)}}}"
        case Cases(lines):
            rows = " \\\\ ".join(f"{math_tex(value)} & {math_tex(when)}" for value, when in lines)
            return f"\\left\\{{\\begin{{array}}{{ll}}{rows}\\end{{array}}\\right."


def math_html(math: Math) -> str:
    """`math` on one line of rich text."""
    match math:
        case Glyphs(text, italic, space):
            gap = "&thinsp;" if space else ""
            return f"<i>{escape(text)}</i>" if italic else gap + (text and escape(text) + gap)
        case Row(parts):
            return "".join(map(math_html, parts))
        case Fraction(over, under):
            return f"{_operand_html(over)}/{_operand_html(under)}"
        case Scripts(base, sub, sup):
            scripts = (f"<{t}>{math_html(m)}</{t}>" for t, m in (("sub", sub), ("sup", sup)) if m)
            return math_html(base) + "".join(scripts)
        case Fenced(inner, fences):
            return fences[0] + math_html(inner) + fences[1]
        case Marked(body):
            return math_html(body)
        case Root(inner):
            return f"√({math_html(inner)})"
        case Cases(lines):
            said = (f"{math_html(value)} if {math_html(when)}, " for value, when in lines[:-1])
            return f"{''.join(said)}else {math_html(lines[-1][0])}"


def _operand_html(math: Math) -> str:
    spaced = isinstance(math, Row) and any(isinstance(p, Glyphs) and p.space for p in math.parts)
    return f"({math_html(math)})" if spaced else math_html(math)
