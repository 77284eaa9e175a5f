"""Equations that the tests of both packages use."""

from cgc._samples import sample_models

CIRCUIT = """\
unknown V1(t), V2(t), V3(t), i1(t), i2(t), i3(t)
unknown C(V3) > 0, R(i3) > 0, L1(i1) > 0, L2(i2) > 0
i1 + i3 = i2
i3 = C*d(V3, t)
V2 - V3 = R*i3
-V2 = L2*d(i2, t)
V2 - V1 = L1*d(i1, t)
"""


def sample_folder(name):
    return sample_models()[name].parent
