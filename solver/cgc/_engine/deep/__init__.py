"""Compositions: diagrams in which an unknown function takes values that nothing observes."""
