"""An inequality: a residual that costs nothing above its target."""

from cgc._engine.likelihoods.likelihood import Likelihood


class OneSided(Likelihood):
    """The optimiser finds the active set within each step."""

    reweights = True
    one_sided = True
