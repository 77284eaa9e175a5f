title "A cycle that refines a phase"
description "The signal f has an amplitude a, and a phase theta that the cycle corrects."
unknown shift(t), Zc(t), Zs(t)
random w
theta = 2*pi*20*t + shift
f = Zc*cos(theta) + Zs*sin(theta) + w
a = hypot(Zc, Zs)
dtheta = atan2(-Zs, Zc)
refined = theta + dtheta
theta == refined ; slack = 0.01

shift: kernel = gaussian(length=0.3, amplitude=1), mean = 0
Zc: kernel = gaussian(length=0.3, amplitude=0.5), mean = 1
Zs: kernel = gaussian(length=0.3, amplitude=0.5), mean = 0
w: sd = 0.02

table signal = "signal.csv" reading units = [t = "s", f = "V"]
