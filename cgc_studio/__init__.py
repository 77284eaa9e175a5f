"""The CGC Studio window. It has no public Python interface."""
