title "Regression"
description "y is an unknown function f of x, plus the noise w. All are dimensionless."
unknown f(x)
random w
y = f + w

f: kernel = gaussian(length=0.8, amplitude=1), mean = 0
w: sd = 0.1

table points = "points.csv"
