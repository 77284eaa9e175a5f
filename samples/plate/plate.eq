title "Heat in a plate with a hole"
description "The temperature T, in °C, of a plate of 2 m by 1 m with an insulated hole."
unknown T(x, y)
laplacian(T) = source
dot(grad(T), [nx, ny]) = flux

table plate on interior(box(x=[0, 2], y=[0, 1]) - disc(x=1, y=0.5, radius=0.2), points=600) with source = 0
table ends on boundary(box(x=[0, 2], y=[0, 1]), side=[left, right], points=40) with T = 100 - 40*x
table insulated on boundary(box(x=[0, 2], y=[0, 1]) - disc(x=1, y=0.5, radius=0.2), side=[bottom, top, holes], points=120) with flux = 0
