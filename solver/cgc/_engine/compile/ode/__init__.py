"""Ordinary differential equations: their states, inputs and conditions."""
