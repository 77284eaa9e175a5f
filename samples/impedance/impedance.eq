title "Impedance of a cell"
description "The impedance Z of Randles's circuit, measured as its real and imaginary parts."
unknown Rs > 0, Rct > 0, Q > 0, n > 0, sigma > 0
w = 2*pi*frequency
Z = Rs + 1/(Q*(1j*w)^n + 1/(Rct + sigma*(1 - 1j)/sqrt(w)))
Zre = real(Z)
Zim = imag(Z)

table spectrum = "spectrum.csv" reading units = [frequency = "Hz", Zre = "Ω", Zim = "Ω"]
