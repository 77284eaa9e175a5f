"""Nonlinear iteration at fixed hyperparameters."""
