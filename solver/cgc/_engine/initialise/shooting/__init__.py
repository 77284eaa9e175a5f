"""Starts for differential equations by integrating them: many guesses at once, or one long run."""
