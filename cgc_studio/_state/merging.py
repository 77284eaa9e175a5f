"""A three-way merge of an edit of the diagram into the text that was typed."""

import re
from collections import Counter
from collections.abc import Iterable

from cgc._diagram.document import Diagram
from cgc._diagram.known import known_tables
from cgc._diagram.notation import equations
from cgc._diagram.notation.links import EMBEDDED
from cgc_studio._state.comments import matched, split_comments, tokens, with_comments
from cgc_studio._state.draft import Draft, written
from cgc_studio._state.readable import readable_part

_VARIABLES = re.compile(r"variable\s+(\w.*)")
_CONFLICT = "# from the canvas: keep this line or the one above"


def followed(draft: Draft, before: Diagram, after: Diagram) -> Draft:
    """The text of `before` made that of `after`, in the user's words where a merge allows it."""
    if not draft.is_afresh(before):
        patched = Draft(merged(draft, before, after), draft.folder)
        embedded = sum(bool(link.cells) for link in after.links)
        embedded += sum(table.is_embedded for table in known_tables(after).values())
        if patched.text.count(EMBEDDED) == embedded and patched.says(after):
            return patched
    return written(after, draft.folder, draft.text)


def merged(draft: Draft, before: Diagram, after: Diagram) -> str:
    """The draft's text, with the lines that differ between two diagrams changed, added or removed.

    A line that was changed both by typing and by the edit is there in both versions.
    """
    old, new = (_codes(equations(each, folder=draft.folder)) for each in (before, after))
    old, new = _undeclared(old, new, _codes(draft.text))
    gone, come = _without(old, new), _without(new, old)
    if not gone and not come:
        return draft.text
    lines = draft.text.removesuffix("\n").split("\n")
    if absent := _without(gone, _codes(draft.text)):
        # They may have been typed in other words, such as `2*x = y`.
        respelt = _respelt(draft, before)
        if len(_without(gone, _codes("\n".join(respelt)))) < len(absent):
            lines = respelt
    return "".join(f"{line}\n" for line in _patched(lines, old, gone, come))


def _codes(text: str) -> list[str]:
    return [code for code, _ in split_comments(text) if code]


def _undeclared(old: list[str], new: list[str], typed: list[str]) -> list[list[str]]:
    """Both, without `variable x` for an x that is among what was typed: it may be declared."""
    fresh = (code for code in _without(typed, old) if not _VARIABLES.match(code))
    named = {word for code in fresh for word in tokens(code)}
    named -= {word for code in typed if _VARIABLES.match(code) for word in tokens(code)}

    def pruned(line: str) -> str:
        if not (match := _VARIABLES.match(line)):
            return line
        names = [name for name in match[1].split(", ") if name not in named]
        return f"variable {', '.join(names)}" if names else ""

    return [list(filter(None, map(pruned, lines))) for lines in (old, new)]


def _without(lines: Iterable[str], others: Iterable[str]) -> list[str]:
    """The difference of two multisets of lines, whatever their spacing."""
    spare, left = Counter(map(tokens, others)), []
    for line in lines:
        spare[tokens(line)] -= 1
        if spare[tokens(line)] < 0:
            left.append(line)
    return left


def _respelt(draft: Draft, like: Diagram) -> list[str]:
    """The lines that can be read as the diagram would write them, and the others as they are."""
    diagram, unread = readable_part(draft.text, draft.folder, like)
    # As comments, the unread lines keep their places. No typed text has this mark.
    mark = "#\0"
    typed = (mark * (i in unread) + line for i, line in enumerate(draft.text.split("\n")))
    text = with_comments(equations(diagram, folder=draft.folder), "\n".join(typed))
    return [line.removeprefix(mark) for line in text.removesuffix("\n").split("\n")]


def _patched(lines: list[str], old: list[str], gone: list[str], come: list[str]) -> list[str]:
    parts = split_comments("\n".join(lines) + "\n")
    slots = [[line] for line in lines]
    places: dict[tuple[str, ...], list[int]] = {}
    for index, (code, _) in enumerate(parts):
        places.setdefault(tokens(code), []).append(index)
    known = set(map(tokens, old))
    retyped = matched(gone, ["" if tokens(code) in known else code for code, _ in parts])
    successors = matched(gone, come)
    added = [line for index, line in enumerate(come) if index not in successors.values()]
    for index, line in enumerate(gone):
        successor = come[successors[index]] if index in successors else ""
        if places.get(tokens(line)):
            place = places[tokens(line)].pop(0)
            code, comment = parts[place]
            if comment:
                slots[place][0] = f"{successor or '# ' + code}  {comment}"
            else:
                slots[place][:1] = [successor] if successor else []
        elif successor and index in retyped:
            slots[retyped[index]].append(f"{successor}  {_CONFLICT}")
        elif successor:
            added.append(successor)
    return [line for slot in slots for line in slot] + added
