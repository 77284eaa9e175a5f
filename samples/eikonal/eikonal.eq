title "The eikonal equation"
description "u is the smoothed distance to the edge of a square of side 1."
unknown u(x, y)
d(u, x)^2 + d(u, y)^2 - 0.1*laplacian(u) = f

u: kernel = gaussian(length=0.15, amplitude=1), mean = 0, noise = 0.0001
f: noise = 0.003

table interior on interior(box(x=[0, 1], y=[0, 1]), points=600) with f = 1
table boundary on boundary(box(x=[0, 1], y=[0, 1]), points=120) with u = 0
