title "Waveforms"

unknown trend(t), a1(t), shift1(t), a2(t), shift2(t)
unknown function overtones1, overtones2
v = trend + v1 + v2
u = (t - 0.5)/0.5
theta1 = 2*pi*(5.062531 + 5.625014*u + 0.562379*u^2) + shift1
v1 = a1*(cos(theta1) + overtones1(theta1))
theta2 = 2*pi*(20.159193 + 17.485847*u - 0.00093*u^2 + 4.139938*u^3 + 0.006543*u^4 - 2.048454*u^5 - 0.012275*u^6 + 0.477202*u^7 + 0.006762*u^8 - 0.054675*u^9) + shift2
v2 = a2*(cos(theta2) + overtones2(theta2))

trend: kernel = gaussian(length=2, amplitude=0.02232) + gaussian(length=8, amplitude=0.217), mean = -0.0001
a1: kernel = gaussian(length=2, amplitude=1.036), mean = 0.9454
shift1: kernel = gaussian(length=2, amplitude=0.1), mean = 0
overtones1: kernel = harmonics(period=2*pi, first=2, last=32, decay=3, amplitude=0.1468), mean = 0
a2: kernel = gaussian(length=2, amplitude=0.7057), mean = 0.9494
shift2: kernel = gaussian(length=0.5, amplitude=0.1), mean = 0
overtones2: kernel = harmonics(period=2*pi, first=2, last=3, decay=3, amplitude=1), mean = 0
v: noise = 0.009915

table signal = "signal.csv"
