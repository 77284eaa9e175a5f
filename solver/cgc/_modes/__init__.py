"""Decompose a signal into a trend and modes a(t)·waveform(θ(t)), and draw them as a diagram."""
