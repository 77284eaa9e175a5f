title "Four modes, unpacked"
description "The signal v is two oscillations a·cos θ + b·sin θ, a trend and noise."
unknown a1(t), b1(t), a2(t), b2(t), v3(t)
random v4
theta1 = 2*pi*(10*t + 4*t^2)
theta2 = 2*pi*(30*t + 10*t^2)
v1 = a1*cos(theta1) + b1*sin(theta1)
v2 = a2*cos(theta2) + b2*sin(theta2)
v = v1 + v2 + v3 + v4

a1, b1, a2, b2: kernel = gaussian(length=0.25, amplitude=1), mean = 0
v3: kernel = formula(1 + x*y + exp(-(x - y)^2/4), amplitude=1), mean = 0
v4: sd = 0.05
v: noise = 0

table signal = "signal.csv" reading units = [t = "s", v = "V"]
