"""Formulas: their syntax, and expressions that can be differentiated and evaluated."""
