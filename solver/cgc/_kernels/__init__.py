"""Kernels: their families, their text, and their matrices."""

from cgc._kernels.registry import FAMILIES
from cgc._kernels.text import parse_kernel

__all__ = ["FAMILIES", "parse_kernel"]
