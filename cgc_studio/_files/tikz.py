"""The diagram as a TikZ picture, in the style of the paper's figures."""

from cgc_studio._canvas.item import Item
from cgc_studio._canvas.routing import Bezier
from cgc_studio._canvas.scene import Scene
from cgc_studio._look.tex import math_tex, text_tex

_HEAD = (
    "% Needs \\usepackage{tikz} and \\usetikzlibrary{arrows}; and LuaLaTeX for other scripts.",
    "\\begin{tikzpicture}[x=0.6pt, y=-0.6pt, >=stealth', thick, inner sep=1pt, font=\\small]",
)
_SCALE = 0.6
_SHAPES = {
    "variable": "draw",
    "tuple": "draw, circle",
    "random": "draw, blue",
    "constant": "draw, red, very thick",
    "constraint": "draw, rounded corners=9pt",
    "jump": "draw, double, rounded corners=9pt",
}
_ARROWS = {"ink": "black", "muted": "gray", "red": "red", "blue": "blue"}


def _at(point: complex) -> str:
    return f"({point.real:.1f}, {point.imag:.1f})"


def _curve(curve: Bezier) -> str:
    return "{} .. controls {} and {} .. {}".format(*map(_at, curve))


def _node(item: Item, style: str, content: str) -> str:
    width, height = _SCALE * item.frame.width(), _SCALE * item.frame.height()
    size = f"minimum width={width:.0f}pt, minimum height={height:.0f}pt"
    return f"\\node[{style}, {size}] at {_at(item.body().centre)} {{{content}}};"


def tikz(scene: Scene) -> str:
    """Everything where the canvas has it."""
    lines = []
    for name, group in scene.groups.items():
        if group.isVisible():
            style, title = "draw=gray, thin, rounded corners", text_tex(name)
            lines.append(_node(group, style, title if group.collapsed else ""))
            if not group.collapsed:
                corner = group.body().centre - group.body().half + 8 + 6j
                lines.append(f"\\node[gray, anchor=north west] at {_at(corner)} {{{title}}};")
    for name, dashes in scene.dashes.items():
        lines += [
            f"\\draw[dashed, thin] {_curve(curve)};" for curve in dashes.curves if dashes.is_drawn
        ]
        lines.append(
            _node(scene.links[name], "draw, dashed, thin, rounded corners", text_tex(name))
        )
    for arrow in scene.arrows.values():
        if arrow.isVisible():
            colour = _ARROWS[arrow.colour]
            lines.append(f"\\draw[->, {colour}] {_curve(arrow.curve)};")
            if arrow.label:
                words = math_tex(arrow.label)
                lines.append(f"\\node[{colour}] at {_at(arrow.label_centre)} {{${words}$}};")
    for node in scene.nodes.values():
        if node.isVisible():
            lines.append(
                _node(node, _SHAPES[node.kind], f"${math_tex(node.label)}$" if node.label else "")
            )
    for note in scene.notes.values():
        style = f"fill=yellow!15, text width={_SCALE * note.frame.width():.0f}pt"
        lines.append(_node(note, style, text_tex(note.text)))
    return "\n".join([*_HEAD, *(f"  {line}" for line in lines), "\\end{tikzpicture}", ""])
