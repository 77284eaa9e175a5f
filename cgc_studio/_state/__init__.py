"""The open document, its tables and its results. Items and panels only show these."""
