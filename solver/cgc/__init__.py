"""Computational Graph Completion: recover the unknown parts of a model from data."""
