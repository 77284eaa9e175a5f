title "Darcy flow"
description "The pressure u in a medium of permeability exp(a), with a source f. All are dimensionless."
unknown u(x, y), a(x, y)
-div(exp(a) * grad(u)) = f

u, a: kernel = gaussian(length=0.2, amplitude=1), mean = 0
u: noise = 0.0001
u in sensors: noise = 0.001
f: noise = 0.01

table interior = "interior.csv"
table boundary = "boundary.csv"
table sensors = "sensors.csv"
