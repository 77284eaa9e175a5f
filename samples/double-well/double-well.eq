title "Drift and diffusion"
unknown f(x), s(x) > 0
random w
dx = f*dt + s*sqrt(dt)*w

table path = "path.csv"
