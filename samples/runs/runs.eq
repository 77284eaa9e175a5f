title "Several runs"
unknown x(t), f(x)
d(x, t) = f

table cultures = "cultures.csv"
