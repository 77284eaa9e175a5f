"""The desktop application. It has no Python API: scripts use `cgc`."""
