"""The linear step of a problem in which equations determine some fields on a mesh of boxes."""
