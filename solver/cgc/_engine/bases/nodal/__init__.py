"""A rough field as its values and derivatives at points, under a sparse prior."""
