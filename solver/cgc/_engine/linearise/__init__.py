"""The values, Jacobians and weights of the residuals at a state."""
