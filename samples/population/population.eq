title "A population"
description "Twelve subjects take one dose. Their absorption ka and clearance Cl come from a population."
unknown ka > 0 per subject, Cl > 0 per subject, V > 0
ke = Cl/V
conc = dose/V*ka/(ka - ke)*(exp(-ke*t) - exp(-ka*t))

ka, Cl: spread = learn
conc: noise = lognormal

table blood = "blood.csv"
