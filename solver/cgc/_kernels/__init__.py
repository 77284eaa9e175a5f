"""Kernels: their families, their text, and their matrices."""

from cgc._kernels.kernel import parse_kernel
from cgc._kernels.registry import FAMILIES

__all__ = ["FAMILIES", "parse_kernel"]
