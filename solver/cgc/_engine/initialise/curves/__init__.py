"""Starts for the constants of a formula, read from its data: tones, peaks and steps."""
