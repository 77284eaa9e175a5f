title "Digital twin of a nonlinear circuit"
description "Voltages V and currents i of a circuit whose R, C, L1 and L2 are unknown laws."
unknown V1(t), V2(t), V3(t), i1(t), i2(t), i3(t)
unknown C(V3) > 0, R(i3) > 0, L1(i1) > 0, L2(i2) > 0
dV3 = d(V3, t)
di1 = d(i1, t)
di2 = d(i2, t)

# The paper's λ = 1000 is a deviation of 1/√1000, and its kernel exp(−|a − a′|²) has length 1/√2.
i1 + i3 = i2 ; slack = 0.0316227766
i3 = C * dV3 ; slack = 0.0316227766
V2 - V3 = R * i3 ; slack = 0.0316227766
-V2 = L2 * di2 ; slack = 0.0316227766
V2 - V1 = L1 * di1 ; slack = 0.0316227766

V1, V2, V3, i1, i2, i3, C, R, L1, L2: kernel = gaussian(length=0.7071067812, amplitude=1), mean = 0
V1, V2, V3, i1, i2, i3, C, R, L1, L2, dV3, di1, di2: noise = 0.0316227766

table measurements = "measurements.csv" reading units = [
    t = "s", V1 = "V", V2 = "V", V3 = "V", dV3 = "V/s", i1 = "A", i2 = "A",
    i3 = "A", di1 = "A/s", di2 = "A/s", L1 = "H", L2 = "H", R = "Ω", C = "F"]
