"""How the values of a residual are scored. Nothing here knows of blocks or functions."""
