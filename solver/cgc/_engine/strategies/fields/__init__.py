"""Strategies for the fields that equations determine on a mesh of boxes."""
