"""Plots of results, one file to a kind of plot."""
