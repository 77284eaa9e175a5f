"""Uncertainty after the fit."""
