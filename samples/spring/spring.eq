title "A nonlinear spring"
description "A mass of 1 kg at x is driven by the force u, and held by a spring whose force k is unknown."
unknown x(t), k(x)
d(x, t, t) + 0.3*d(x, t) + k = u

table record = "record.csv" reading units = [t = "s", u = "N", x = "m"]
