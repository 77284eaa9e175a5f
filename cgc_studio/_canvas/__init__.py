"""The drawing: items that show the document, and gestures that edit it."""
