title "A copper rod in a slab of resin"
description "The temperature T, in K, of a slab of 60 by 40 mm, held on the left and cooled by air on the right."
unknown T(x, y)
k = if((x - 0.025)^2 + (y - 0.02)^2 < 0.01^2, 400, 0.8)
div(k*grad(T)) = source
-k*dot(grad(T), [nx, ny]) = flux
flux - 25*(T - 293) = imbalance

table slab on box(x=[0, 0.06], y=[0, 0.04]) with source = 0
table held on boundary(box(x=[0, 0.06], y=[0, 0.04]), side=left) with T = 353
table insulated on boundary(box(x=[0, 0.06], y=[0, 0.04]), side=[bottom, top]) with flux = 0
table cooled on boundary(box(x=[0, 0.06], y=[0, 0.04]), side=right) with imbalance = 0
