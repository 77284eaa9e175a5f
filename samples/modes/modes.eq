title "Four modes, by programmed kernels"
description "The signal v is the sum of two oscillations, a trend and noise."
unknown v1(t), v2(t), v3(t), v4(t)
v = v1 + v2 + v3 + v4

v1: kernel = modulate(gaussian(length=0.25, amplitude=1),
                      [cos(2*pi*(10*x + 4*x^2)), sin(2*pi*(10*x + 4*x^2))])
v2: kernel = modulate(gaussian(length=0.25, amplitude=1),
                      [cos(2*pi*(30*x + 10*x^2)), sin(2*pi*(30*x + 10*x^2))])
v3: kernel = formula(1 + x*y + exp(-(x - y)^2/4), amplitude=1), mean = 0
v4: kernel = white(amplitude=0.05), mean = 0
v: noise = 0

table signal = "signal.csv" reading units = [t = "s", v = "V"]
