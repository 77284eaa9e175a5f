"""Factorisations. Nothing here knows of diagrams."""
