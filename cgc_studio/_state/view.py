"""How a document is drawn: in full, as in the paper, or compactly, with places of its own."""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, ConfigDict

from cgc._diagram.document import Position
from cgc_studio._state.elements import Ref

Places = Mapping[Ref, Position]


class View(BaseModel):
    """As it is saved."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    compact: bool | None = False
    """None leaves it to the size of the model."""
    places: tuple[tuple[Literal["nodes", "links", "notes"], str, Position], ...] = ()
    """Where the compact view has what the user has moved."""
