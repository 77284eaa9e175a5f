"""What the mouse does on the canvas, one class to a gesture."""
