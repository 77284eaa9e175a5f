"""Colours, icons and typeset mathematics."""
