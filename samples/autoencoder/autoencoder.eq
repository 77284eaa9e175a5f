title "Kernel autoencoder"
description "Six absorbances, x, pass through two hidden coordinates, z, and back. All are dimensionless."
unknown function g
unknown f(z)
z = g(x)
x == f

x, f: size = 6
z: size = 2

table spectra = "spectra.csv" columns x = "nm400:nm650"
