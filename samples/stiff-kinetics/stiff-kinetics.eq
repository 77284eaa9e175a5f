title "Stiff kinetics"
description "A and B turn into each other, and two of B make C. B is never measured."
unknown A(t), B(t), C(t), k1 > 0, k2 > 0, k3 > 0
d(A, t) = -k1*A + k2*B
d(B, t) = k1*A - k2*B - k3*B^2
d(C, t) = k3*B^2
A(0) = 1
B(0) = 0
C(0) = 0

table assays = "assays.csv" reading units = [t = "s", A = "mol/L", C = "mol/L"]
