title "Cascaded tanks"
description "The pump u fills the level x1, which drains into x2. The outflows q1 and q2 are unknown laws."
unknown x1(t), x2(t), q1(x1) > 0, q2(x2) > 0, k
d(x1, t) = k*u - q1 ; slack = 0
d(x2, t) = q1 - q2 - spill

# The sensor reads up to 10 V, and the lower tank spills just above that.
spill = 0.05 * log(1 + exp(4*(x2 - 10.5)))
y = min(x2, 10)
y: noise = 0.03

table measurements = "measurements.csv" reading units = [t = "s", u = "V", y = "V"]
