title "Lynx and hare"
unknown hare(year), lynx(year), alpha, beta, gamma, delta
d(hare, year) = (alpha - beta*lynx) * hare
d(lynx, year) = (delta*hare - gamma) * lynx

hare, lynx: noise = relative

table pelts = "pelts.csv"
