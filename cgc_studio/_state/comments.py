"""The user's # comments, which a diagram does not hold, carried on to equations written afresh."""

import re
from collections import defaultdict
from itertools import product

from cgc._diagram.notation.links import EMBEDDED

_LINE = re.compile(r'((?:"[^"]*"|[^#])*)(.*)')
_TOKEN = re.compile(r'"[^"]*"|[\w.]+|\S')
_ALIKE = 0.4


def with_comments(text: str, typed: str) -> str:
    """`text`, with each comment of `typed` beside or above the line that is most like its own.

    No comment is dropped: a line that has one and has gone becomes a comment itself.
    """
    lines, old = _lines(text), split_comments(typed)
    if not any(comment for _, comment in old):
        return text
    places = matched([code for code, _ in old], [code for code, _ in split_comments(text)])
    above: dict[int, list[str]] = defaultdict(list)
    waiting: list[str] = []
    following = 0
    for index, (code, comment) in enumerate(old):
        if index in places:
            place, following = places[index], places[index] + 1
            above[place] += waiting
            lines[place] += f"  {comment}" if comment else ""
        elif comment and not code:
            waiting.append(comment)
            continue
        else:
            above[following] += [*waiting, f"# {code}  {comment}"] if comment else waiting
        waiting = []
    above[len(lines)] += waiting
    merged = [each for place, line in enumerate(lines) for each in (*above[place], line)]
    return "".join(f"{line}\n" for line in merged + above[len(lines)])


def split_comments(text: str) -> list[tuple[str, str]]:
    """The code and the user's comment of each line."""
    found = (_LINE.match(line) for line in _lines(text))
    return [(each[1].strip(), each[2].replace(EMBEDDED, "").strip()) for each in found if each]


def tokens(code: str) -> tuple[str, ...]:
    """Equal for lines that differ only in their spacing."""
    return tuple(_TOKEN.findall(code))


def _lines(text: str) -> list[str]:
    """As the notation counts them: a form feed or the like ends none."""
    return text.removesuffix("\n").split("\n") if text else []


def matched(old: list[str], new: list[str]) -> dict[int, int]:
    """Old lines to new ones, one to one, the most alike first."""
    before, after = (
        {index: tokens(line) for index, line in enumerate(lines) if line} for lines in (old, new)
    )
    # Most lines are unchanged, and need not be compared with every other.
    unchanged = {words: j for j, words in after.items()}
    places = {i: unchanged.pop(words) for i, words in before.items() if words in unchanged}
    pairs = [
        (-_likeness(before[i], after[j]), i, j)
        for i, j in product(before.keys() - places.keys(), after.keys() - places.values())
    ]
    for _, i, j in sorted(pair for pair in pairs if -pair[0] >= _ALIKE):
        if i not in places and j not in places.values():
            places[i] = j
    return places


def _likeness(one: tuple[str, ...], other: tuple[str, ...]) -> float:
    """The share of tokens in common. Lines that start alike, as in `y =`, are alike enough, and
    those with one keyword nearly so."""
    start = (one[:1] == other[:1]) + (one[:2] == other[:2])
    return len({*one} & {*other}) / len({*one, *other}) + _ALIKE * start / 2
