title "Lynx and hare"
description "Hares breed at the rate alpha and lynx die at the rate gamma. beta and delta say how they meet."
unknown hare(year), lynx(year), alpha, beta, gamma, delta
d(hare, year) = (alpha - beta*lynx) * hare
d(lynx, year) = (delta*hare - gamma) * lynx

hare, lynx: noise = relative

table pelts = "pelts.csv" reading units = [hare = "thousands", lynx = "thousands"]
