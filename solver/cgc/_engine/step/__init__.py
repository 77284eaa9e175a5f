"""The linear-Gaussian problem of one iteration, and the routes that solve it."""
