title "Regularised ResNet"
description "Four layers v, each with a noise w, carry the points x to where f tells their arm. All are dimensionless."
unknown function v
unknown f(q)
random w
q = x + v(x) + w ; repeat = 4
arm = f

x, w, f: size = 2
v: kernel = gaussian(length=0.5, amplitude=0.1), mean = 0
f: kernel = linear(length=1, amplitude=1)
w: sd = 0.04
arm: noise = 0.05

table spirals = "spirals.csv"
