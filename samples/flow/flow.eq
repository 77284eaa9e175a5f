title "Flow over a step"
description "The velocity (u, v), in m/s, and the pressure over density p of a slow flow into a wider channel."
unknown u(x, y), v(x, y), p(x, y)
u*d(u, x) + v*d(u, y) + d(p, x) = 0.02*laplacian(u)
u*d(v, x) + v*d(v, y) + d(p, y) = 0.02*laplacian(v)
d(u, x) + d(v, y) = 0
0.02*d(u, x) - p = traction
option tolerance = 0.01

table channel on polygon(x=[0, 1, 1, 6, 6, 0], y=[1, 1, 0, 0, 2, 2])
table inlet on boundary(polygon(x=[0, 1, 1, 6, 6, 0], y=[1, 1, 0, 0, 2, 2]), side=edge6) with u = 4*(y - 1)*(2 - y), v = 0
table walls on boundary(polygon(x=[0, 1, 1, 6, 6, 0], y=[1, 1, 0, 0, 2, 2]), side=[edge1, edge2, edge3, edge5]) with u = 0, v = 0
table outlet on boundary(polygon(x=[0, 1, 1, 6, 6, 0], y=[1, 1, 0, 0, 2, 2]), side=edge4) with traction = 0, v = 0
