"""The solver: compile, linearise, step, learn."""
