title "A graph with a cycle"
description "Three unknown functions round a cycle, from rows that show only some variables. All are dimensionless."
unknown function f12, f51, f36
tuple x3 = (x2, x4)
x2 = f12(x1)
x5 = sinh(x2)
x1 = f51(x5)
x6 = f36(x3)

table samples = "samples.csv"
