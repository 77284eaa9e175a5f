"""Every family of kernels, by the name that users write."""

from cgc._kernels.green import GREEN
from cgc._kernels.polynomial import LINEAR, POLYNOMIAL
from cgc._kernels.stationary import GAUSSIAN, HARMONICS, MATERNS, PERIODIC, WHITE

FAMILIES = {
    f.name: f for f in (GAUSSIAN, *MATERNS, LINEAR, POLYNOMIAL, PERIODIC, HARMONICS, GREEN, WHITE)
}
