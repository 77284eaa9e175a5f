"""The error of a field on a mesh of boxes."""
