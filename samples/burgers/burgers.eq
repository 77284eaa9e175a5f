title "Burgers' equation"
description "The velocity u steepens into a shock. The equation is dimensionless, and its source f is 0."
unknown u(t, x)
d(u, t) + u*d(u, x) - 0.02*d(u, x, x) = f

u: kernel = gaussian(length=[0.3/sqrt(2), 0.05/sqrt(2)], amplitude=1), mean = 0, noise = 0.003
f: noise = 0.1

table interior = "interior.csv"
table boundary = "boundary.csv"
