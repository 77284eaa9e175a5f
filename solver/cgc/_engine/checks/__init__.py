"""A second opinion on an answer, by methods that did not produce it."""
