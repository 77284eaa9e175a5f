title "Dose and response in groups"
description "Three compounds share one Hill curve, and each has its own EC50. Doses are in nM."
unknown bottom, top, EC50 > 0 per compound, hill > 0
response = bottom + (top - bottom)/(1 + (EC50/dose)^hill)

table wells = "wells.csv"
