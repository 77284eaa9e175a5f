title "Nonlinear active subspace"
unknown g(x1, …, x5), f(g)
y = f

table runs = "runs.csv"
