"""Decomposing a signal on its heat map, and ranking and pruning the red arrows."""
