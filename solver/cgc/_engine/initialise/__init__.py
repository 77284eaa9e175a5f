"""Where an iteration starts."""
