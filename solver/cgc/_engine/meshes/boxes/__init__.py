"""The mesh of a field: a tree of boxes, refined where the field needs it."""
