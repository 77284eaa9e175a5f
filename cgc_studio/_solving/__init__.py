"""The solver process. Only `client` imports Qt, and only the child imports the engine."""
