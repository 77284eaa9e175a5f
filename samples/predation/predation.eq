title "Lynx and hare, with the predation unknown"
description "p is the unknown number of hares that one lynx takes in a year."
unknown hare(year), lynx(year), p(hare), alpha, gamma, c
d(hare, year) = alpha*hare - p*lynx
d(lynx, year) = c*p*lynx - gamma*lynx

hare, lynx: noise = relative

table pelts = "pelts.csv" reading units = [hare = "thousands", lynx = "thousands"]
