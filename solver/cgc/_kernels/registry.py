"""Every family of kernels, by the name that users write."""

from cgc._kernels.feature_maps import ACTIVATION, FOURIER
from cgc._kernels.green import GREEN
from cgc._kernels.polynomial import LINEAR, POLYNOMIAL
from cgc._kernels.stationary import GAUSSIAN, HARMONICS, MATERNS, PERIODIC, WHITE

FAMILIES = {
    family.name: family
    for group in (
        (GAUSSIAN, *MATERNS),
        (LINEAR, POLYNOMIAL, FOURIER, ACTIVATION),
        (PERIODIC, HARMONICS, GREEN, WHITE),
    )
    for family in group
}
