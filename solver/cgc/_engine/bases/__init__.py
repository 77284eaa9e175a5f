"""How one unknown function is represented."""
