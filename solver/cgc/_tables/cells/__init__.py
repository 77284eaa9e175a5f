"""From rows of text cells to a table: where the data lie, what they are called, what they say."""
