title "Torsion of an angle section"
description "The stress function phi, in N/m, of a steel angle of 80 by 60 mm, twisted by 0.02 rad/m."
unknown phi(x, y)
laplacian(phi) = twist
stress = sqrt(d(phi, x)^2 + d(phi, y)^2)

table section on polygon(x=[0, 0.08, 0.08, 0.02, 0.02, 0], y=[0, 0, 0.02, 0.02, 0.06, 0.06]) with twist = -2*79e9*0.02
table surface on boundary(polygon(x=[0, 0.08, 0.08, 0.02, 0.02, 0], y=[0, 0, 0.02, 0.02, 0.06, 0.06])) with phi = 0
