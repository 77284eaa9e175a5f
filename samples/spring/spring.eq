title "A nonlinear spring"
unknown x(t), k(x)
d(x, t, t) + 0.3*d(x, t) + k = u

table record = "record.csv"
