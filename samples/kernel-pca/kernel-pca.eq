title "Kernel PCA"
description "Two principal components, z, of the quadratic features of a and b. All are dimensionless."
unknown function g
unknown f(z)
φ = [a^2, sqrt(2)*a*b, b^2]
z = g(φ)
φ == f ; slack = 0.2

z: size = 2
f: size = 3
f, g: kernel = linear

table rings = "rings.csv"
