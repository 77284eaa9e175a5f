title "Interpolation"
description "An unknown function f through twelve exact points, which are dimensionless."
unknown function f
y = f(x)

f: kernel = gaussian(length=0.8, amplitude=1), mean = 0
y: noise = 0

table points = "points.csv"
