"""All of the engine that the rest of the library uses.

A solve is `prepare`, `Plan(…).run()`, and a `Posterior` of the outcome's estimate.
"""

from cgc._engine.bases.broken_splines import breaks_of, just_after
from cgc._engine.checks.check import Verdict
from cgc._engine.compile.compiled_problem import CompiledProblem, prepare
from cgc._engine.compile.groups import label_codes, unknown_label
from cgc._engine.compile.ode.choices import choices
from cgc._engine.compile.ode.dead_time import Logged
from cgc._engine.compile.ode.jumps import idle_jumps
from cgc._engine.compile.ode.lags import past_states
from cgc._engine.compile.problem import (
    NO_GROUP,
    Block,
    HyperparameterId,
    ProcessId,
    Residual,
    label_input,
)
from cgc._engine.compile.substitution import Substitution
from cgc._engine.compile.undefined_rows import undefined_rows
from cgc._engine.linalg.autocorrelation import correlation_time
from cgc._engine.linalg.blas_threads import threads_for
from cgc._engine.linearise.jacobians import Evaluator, Linearisation, values_at
from cgc._engine.posterior import diagnostics
from cgc._engine.posterior.bands import bands, measurements
from cgc._engine.posterior.constant_errors import constant_errors
from cgc._engine.posterior.input_ranges import output_extents
from cgc._engine.posterior.intervals import Intervals
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.learned_noises import LearnedNoises
from cgc._engine.posterior.scores import Scores, cell_scores, learned_settings
from cgc._engine.posterior.serial_correlation import widening
from cgc._engine.saving import dump_outcome, load_outcome
from cgc._engine.step.estimate import Estimate, Stop
from cgc._engine.strategies.plan import Outcome, Plan
from cgc._engine.strategies.prediction import prepare_prediction
from cgc._engine.strategies.rivals import Rival
from cgc._engine.strategies.simulation import initial_values, prepare_simulation, with_constants

__all__ = [
    "NO_GROUP",
    "Block",
    "CompiledProblem",
    "Estimate",
    "Evaluator",
    "HyperparameterId",
    "Intervals",
    "LearnedNoises",
    "Linearisation",
    "Logged",
    "Outcome",
    "Plan",
    "Posterior",
    "ProcessId",
    "Residual",
    "Rival",
    "Scores",
    "Stop",
    "Substitution",
    "Verdict",
    "bands",
    "breaks_of",
    "cell_scores",
    "choices",
    "constant_errors",
    "correlation_time",
    "diagnostics",
    "dump_outcome",
    "idle_jumps",
    "initial_values",
    "just_after",
    "label_codes",
    "label_input",
    "learned_settings",
    "load_outcome",
    "measurements",
    "output_extents",
    "past_states",
    "prepare",
    "prepare_prediction",
    "prepare_simulation",
    "threads_for",
    "undefined_rows",
    "unknown_label",
    "values_at",
    "widening",
    "with_constants",
]
