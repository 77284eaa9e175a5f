"""The ways to factor a linear model."""
