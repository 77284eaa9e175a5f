title "Several runs"
description "The density x of each culture grows by the same unknown law, f."
unknown x(t), f(x)
d(x, t) = f

table cultures = "cultures.csv" reading units = [t = "h", x = "g/L"]
