"""The points, beside the tables' rows, at which differential equations are made to hold."""
