title "A heater with dead time"
description "The outlet temperature T follows the power Q with a gain K, a lag tau and a dead time theta."
unknown T(t), K, tau > 0, theta > 0
tau*d(T, t) = 21 - T + K*Q(t - theta)

table log = "log.csv" reading units = [t = "s", Q = "W", T = "°C"]
