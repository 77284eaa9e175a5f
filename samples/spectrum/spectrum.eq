title "Peaks on a baseline"
description "Four Lorentzian lines, of heights h, centres c and half widths w, on an unknown baseline."
unknown baseline(shift)
unknown h1, c1, w1, h2, c2, w2, h3, c3, w3, h4, c4, w4
p1 = h1 / (1 + ((shift - c1)/w1)^2)
p2 = h2 / (1 + ((shift - c2)/w2)^2)
p3 = h3 / (1 + ((shift - c3)/w3)^2)
p4 = h4 / (1 + ((shift - c4)/w4)^2)
intensity = baseline + p1 + p2 + p3 + p4

table scan = "scan.csv" reading units = [shift = "1/cm", intensity = "counts"]
