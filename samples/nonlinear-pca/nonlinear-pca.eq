title "Nonlinear PCA"
description "Layers v straighten the points x, and f is the coordinate along them. All are dimensionless."
unknown function v
unknown f(q), g(f)
q = x + v(x) ; repeat = 3
p = g
y = p - v(p) ; repeat = -3
x == y ; slack = 0.03

x, g: size = 2
v: kernel = gaussian(length=1, amplitude=0.1), mean = 0
f, g: kernel = linear(length=1, amplitude=1)

table arc = "arc.csv"
