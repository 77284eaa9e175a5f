"""The settings of the selected element, one page to a kind of element."""
