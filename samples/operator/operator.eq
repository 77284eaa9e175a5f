title "An operator"
unknown G(u)

u: size = 12
G: coupling = shifts, kernel = warp(gaussian, [x12, x1, x2])

table steps = "steps.csv"
