title "Carbon dioxide at Mauna Loa"
description "Monthly carbon dioxide at Mauna Loa, as a trend, a season and a remainder."
unknown trend(year), season(year), remainder(year)
co2 = trend + season + remainder

trend: kernel = gaussian(length=50)
season: kernel = harmonics(period=1, last=4) * gaussian(length=50), mean = 0
remainder: kernel = matern32, mean = 0

table monthly = "monthly.csv" reading units = [co2 = "ppm"]
