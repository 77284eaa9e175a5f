title "A law with bounds"
unknown f(dose)
response = f
d(f, dose) >= 0
0 <= f <= 1

table trials = "trials.csv"
