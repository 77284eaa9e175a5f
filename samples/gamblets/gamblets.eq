title "Gamblets"
description "u is recovered from its mean over each of eight cells. All are dimensionless."
unknown u(x)
mean = average(u, x, left, right)

# The Green's function of −(a u′)′ for 1/a = 1 + 0.8 cos 6πx: that of −u″, warped by ∫ 1/a.
u: kernel = warp(green(amplitude=1), x + 0.8*sin(6*pi*x)/(6*pi))
mean: noise = 0

table cells = "cells.csv"
