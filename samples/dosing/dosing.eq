title "Repeated doses"
unknown gut(t), conc(t), ka ~ 1 > 0, ke ~ 0.1 > 0, V ~ 20 > 0
d(gut, t) = -ka*gut
d(conc, t) = ka*gut/V - ke*conc
jump gut by dose

gut: noise = 0

table patient = "patient.csv"
