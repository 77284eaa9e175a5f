title "ResNet"
description "Four layers v carry the points x to where f tells their arm. All are dimensionless."
unknown function v
unknown f(q)
q = x + v(x) ; repeat = 4
arm = f

x, f: size = 2
v: kernel = gaussian(length=0.5, amplitude=0.1), mean = 0
f: kernel = linear(length=1, amplitude=1)
arm: noise = 0.05

table spirals = "spirals.csv"
