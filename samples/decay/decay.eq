title "Curve fitting"
unknown amplitude, lifetime > 0, background
y = amplitude * exp(-t/lifetime) + background

y: noise = "error"

table counts = "counts.csv"
