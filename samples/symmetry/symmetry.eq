title "A field with a symmetry"
description "A vector field v that turns with the plane. All is dimensionless."
unknown v(x, y)

v: coupling = rotations(order=4)

table probes = "probes.csv"
