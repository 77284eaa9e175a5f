title "A nonlinear elliptic equation"
description "u is given on the edge of the unit square, and its source f inside. All are dimensionless."
unknown u(x, y)
-laplacian(u) + u^3 = f

u: kernel = gaussian(length=0.2, amplitude=1), mean = 0
u, f: noise = 0

table interior = "interior.csv"
table boundary = "boundary.csv"
