title "Darcy flow"
unknown u(x, y), a(x, y)
-div(exp(a) * grad(u)) = f

u, a: kernel = gaussian(length=0.2, amplitude=1), mean = 0
u: noise = 0.0001
u in sensors: noise = 0.001
f: noise = 0.01

table interior = "interior.csv"
table boundary = "boundary.csv"
table sensors = "sensors.csv"
