title "Nonlinear active subspace"
description "y depends on five inputs through one unknown combination, g. All are dimensionless."
unknown g(x1, …, x5), f(g)
y = f

table runs = "runs.csv"
