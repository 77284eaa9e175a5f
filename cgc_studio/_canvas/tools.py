"""The drawing tools: each has an icon of its name, a key, a hint, and a gesture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF

from cgc_studio._canvas.arrow_item import ArrowItem
from cgc_studio._canvas.gestures.band import Band
from cgc_studio._canvas.gestures.connect import Connect
from cgc_studio._canvas.gestures.gesture import Gesture
from cgc_studio._canvas.gestures.move import Move
from cgc_studio._canvas.gestures.observe import Observe
from cgc_studio._canvas.gestures.place import Place
from cgc_studio._canvas.gestures.rate import Rate

if TYPE_CHECKING:
    from cgc_studio._canvas.view import Canvas


@dataclass(frozen=True)
class Tool:
    title: str
    key: str
    meaning: str
    """For the legend."""
    hint: str = "Click to place it."


_DRAG = "Drag from node to node; to empty canvas, for a new node; or to an arrow, as its input."

TOOLS = {
    "select": Tool("Select", "S", "", "Click or drag to select. Double-click to edit, or to add."),
    "variable": Tool("Variable", "V", "the sum of its arrows, or an input"),
    "tuple": Tool("Tuple", "T", "gathers variables, for a function of several"),
    "random": Tool("Random variable", "W", "Gaussian, new in each row"),
    "constant": Tool("Unknown constant", "C", "one number to find"),
    "constraint": Tool("Constraint", "E", "its arrows sum to 0, or to at least 0"),
    "rate": Tool(
        "Rate",
        "Q",
        "makes a variable a state, with a differential equation",
        "Click a variable, or empty canvas, and type its rate. Or drag to it what adds to that.",
    ),
    "jump": Tool(
        "Jump",
        "J",
        "a state rises at once by the sum of its arrows",
        "Click to place it. Then draw an arrow from the amount to it, and from it to the state.",
    ),
    "known": Tool("Known function", "A", "a formula; blank is the identity", _DRAG),
    "unknown": Tool("Unknown function", "R", "a law to recover from the data", _DRAG),
    "noise": Tool(
        "Random effect",
        "B",
        "noise that enters a variable",
        "Drag from a blue square or from empty canvas, or click a variable to give it noise.",
    ),
    "link": Tool(
        "Data link",
        "D",
        "a table, joining what it observes",
        "Drag between variables, or from a table to a variable. Click for an empty table.",
    ),
    "note": Tool("Note", "N", ""),
}


def begin(canvas: "Canvas", place: QPointF, extend: bool) -> Gesture:
    """The gesture that a press of the left button starts with the canvas's tool."""
    if canvas.tool in ("known", "unknown", "noise"):
        return Connect(canvas, place, canvas.tool)
    if canvas.tool == "rate":
        return Rate(canvas, place)
    if canvas.tool == "link":
        return Observe(canvas, place)
    item = canvas.item_at(place)
    if item and (canvas.tool == "select" or not isinstance(item, ArrowItem)):
        return Move(canvas, place, item, extend)
    if canvas.tool == "select":
        return Band(canvas, place, extend)
    return Place(canvas, place, canvas.tool)
