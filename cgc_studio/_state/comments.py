"""The user's # comments, which a diagram does not hold, carried on to equations written afresh."""

import re
from collections import defaultdict
from itertools import product

_LINE = re.compile(r'((?:"[^"]*"|[^#])*)(.*)')
_TOKEN = re.compile(r'"[^"]*"|[\w.]+|\S')
_ALIKE = 0.4


def has_comments(text: str) -> bool:
    return any(comment for _, comment in _split(text))


def with_comments(text: str, typed: str) -> str:
    """`text`, with each comment of `typed` beside or above the line that is most like its own.

    No comment is dropped: a line that has one and has gone becomes a comment itself.
    """
    if not has_comments(typed):
        return text
    lines, old = text.splitlines(), _split(typed)
    places = _matched([code for code, _ in old], lines)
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


def _split(text: str) -> list[tuple[str, str]]:
    """The code and the comment of each line."""
    found = (_LINE.match(line) for line in text.splitlines())
    return [(each[1].strip(), each[2].rstrip()) for each in found if each]


def _matched(old: list[str], new: list[str]) -> dict[int, int]:
    """Old lines to new ones, one to one, the most alike first."""
    before, after = (
        {index: tuple(_TOKEN.findall(line)) for index, line in enumerate(lines) if line}
        for lines in (old, new)
    )
    # Most lines are unchanged, and need not be compared with every other.
    unchanged = {tokens: j for j, tokens in after.items()}
    places = {i: unchanged.pop(tokens) for i, tokens in before.items() if tokens in unchanged}
    pairs = [
        (-_likeness(before[i], after[j]), i, j)
        for i, j in product(before.keys() - places.keys(), after.keys() - places.values())
    ]
    for _, i, j in sorted(pair for pair in pairs if -pair[0] >= _ALIKE):
        if i not in places and j not in places.values():
            places[i] = j
    return places


def _likeness(one: tuple[str, ...], other: tuple[str, ...]) -> float:
    """The share of tokens in common. Lines that start alike, as in `y =`, are alike enough."""
    return len({*one} & {*other}) / len({*one, *other}) + _ALIKE * (one[:2] == other[:2])
