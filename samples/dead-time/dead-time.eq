title "A heater with dead time"
unknown T(t), K, tau > 0, theta > 0
tau*d(T, t) = 21 - T + K*Q(t - theta)

table log = "log.csv"
