title "Curve fitting"
description "A count rate y that decays to a background. Each row has its own error bar."
unknown amplitude, lifetime > 0, background
y = amplitude * exp(-t/lifetime) + background

y: noise = "error"

table counts = "counts.csv" reading units = [t = "s", y = "1/s", error = "1/s"]
