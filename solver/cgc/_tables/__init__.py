"""Tables of numbers, and the files that they come from."""
