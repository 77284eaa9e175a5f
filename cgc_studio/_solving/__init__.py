"""The solver process. Only `client` imports Qt, and only `worker` imports the engine."""
