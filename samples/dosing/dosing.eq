title "Repeated doses"
description "Each dose enters the gut, is absorbed at the rate ka into a volume V, and leaves at the rate ke."
unknown gut(t), conc(t), ka > 0, ke > 0, V > 0
d(gut, t) = -ka*gut
d(conc, t) = ka*gut/V - ke*conc
ka >= ke
jump gut by dose

gut: noise = 0

table patient = "patient.csv" reading units = [t = "h", dose = "mg", gut = "mg", conc = "mg/L"]
