title "Chirps"

unknown trend(t), a1(t), shift1(t), a2(t), shift2(t), a3(t), shift3(t)
v = trend + v1 + v2 + v3
u = (t - 0.5)/0.5
theta1 = 2*pi*(9.000032 + 9.999956*u + 1.000012*u^2) + shift1
v1 = a1*cos(theta1)
theta2 = 2*pi*(24.158976 + 20.983881*u + 0.001261*u^2 + 4.962035*u^3 + 0.000262*u^4 - 2.448835*u^5 - 0.004557*u^6 + 0.567631*u^7 + 0.003073*u^8 - 0.064496*u^9) + shift2
v2 = a2*cos(theta2)
theta3 = 2*pi*(62.193329 + 57.750119*u - 4.125013*u^2) + shift3
v3 = a3*cos(theta3)

trend: kernel = gaussian(length=2, amplitude=2.563e-05) + gaussian(length=8, amplitude=0.2469), mean = -0.0003
a1: kernel = gaussian(length=2, amplitude=1.787), mean = 1.1669
shift1, shift3: kernel = gaussian(length=2, amplitude=0.1), mean = 0
a2: kernel = gaussian(length=2, amplitude=0.8296), mean = 0.9505
shift2: kernel = gaussian(length=0.5, amplitude=0.1), mean = 0
a3: kernel = gaussian(length=0.7071, amplitude=0.2623), mean = 0.8091
v: noise = 0.01001

table signal = "signal.csv"
