title "A law with bounds"
description "The share that responds to a dose is known only to rise, from 0 to at most 1."
unknown f(dose)
response = f
d(f, dose) >= 0
0 <= f <= 1

table trials = "trials.csv" reading units = [dose = "mg"]
