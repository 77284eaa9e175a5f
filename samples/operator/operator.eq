title "An operator"
description "G is a velocity at 12 points of a ring, one step after it was u. Both are dimensionless."
unknown G(u)

u: size = 12
G: coupling = shifts, kernel = warp(gaussian, [x12, x1, x2])

table steps = "steps.csv"
