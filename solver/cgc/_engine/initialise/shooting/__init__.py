"""Starts for the constants of differential equations, by integrating many guesses at once."""
