title "A field with a symmetry"
unknown v(x, y)

v: coupling = rotations(order=4)

table probes = "probes.csv"
