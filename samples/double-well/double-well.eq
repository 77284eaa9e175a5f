title "Drift and diffusion"
description "Steps dx of a random path, with a drift f and a diffusion s. All are dimensionless."
unknown f(x), s(x) > 0
random w
dx = f*dt + s*sqrt(dt)*w

table path = "path.csv"
