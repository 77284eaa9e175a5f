"""Check the answer, and try harder while it fails."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace

from cgc._engine.checks.check import Answer, FreshRows, Retry, Verdict
from cgc._engine.checks.other_minima import rescanned
from cgc._engine.checks.plain_regression import lacks_fit
from cgc._engine.checks.registry import run_checks
from cgc._engine.step.estimate import Estimate
from cgc._engine.strategies.alternate import learn_to_convergence
from cgc._engine.strategies.fitting import Fitting
from cgc._engine.strategies.ranking import better
from cgc._engine.strategies.stage import Progress, Search, Stage

_ACTIVITY = "trying harder"
_MOST_ROUNDS = 12
"""So many quarterings of an interval resolve a layer ten million times thinner."""
_RETRY_SHARE = 0.5
"""Of the budget that is left, so that one that does not converge leaves room for the next."""

Verdicts = tuple[Verdict, ...]


def second_opinion(
    search: Search, best: Estimate, fresh_rows: FreshRows, fit: Callable[[Search], Stage]
) -> Generator[Progress, None, tuple[Estimate, Verdicts]]:
    """The best answer and the verdicts on it. `fit` makes a whole fit from a search's start."""
    answer = Answer(best, search.start, fresh_rows)
    verdicts = run_checks(answer) if best.converged else ()
    for _ in range(_MOST_ROUNDS):
        for retry in _retries(answer, verdicts) if search.budget.left > 0 else ():
            again = _searching(search, retry)
            stage = fit(again) if retry.cold else _converge(again)
            rival = Answer(
                (yield from _named(stage)), retry.start if retry.cold else answer.start, fresh_rows
            )
            found = run_checks(rival) if rival.estimate.converged else None
            if found is not None and _is_progress(answer, verdicts, rival, found, retry, search):
                answer, verdicts, search = rival, found, replace(search, priors=again.priors)
                break
        else:
            break
    settled = answer.estimate.resolved or any(v.passed and v.settles_mesh for v in verdicts)
    return replace(answer.estimate, resolved=settled), verdicts


def _retries(answer: Answer, verdicts: Verdicts) -> Iterable[Retry]:
    """Those of the first failure: the others are likely to be its symptoms."""
    if not answer.estimate.converged:
        return rescanned(answer)
    return next((verdict.retries() for verdict in verdicts if not verdict.passed), ())


def _searching(search: Search, retry: Retry) -> Search:
    priors = search.priors and search.priors.holding(retry.hold)
    return replace(
        search, start=retry.start, priors=priors, budget=search.budget.portion(_RETRY_SHARE)
    )


def _converge(search: Search) -> Stage:
    return (yield from learn_to_convergence(Fitting(search.start, search.priors, search.budget)))


def _named(stage: Stage) -> Stage:
    while True:
        try:
            yield next(stage)._replace(activity=_ACTIVITY)
        except StopIteration as end:
            return end.value


def _is_progress(
    answer: Answer, verdicts: Verdicts, rival: Answer, found: Verdicts, retry: Retry, search: Search
) -> bool:
    """Passing is not enough for another minimum: it might just be a worse one that looks sound.
    A warm retry that still fails is a step on the way."""
    if not answer.estimate.converged:
        return True
    if (
        retry.competes
        and lacks_fit(rival)
        and better(answer.estimate, rival.estimate, search) is answer.estimate
    ):
        return False
    first, failed = next(v for v in verdicts if not v.passed), [v for v in found if not v.passed]
    again = next((verdict for verdict in failed if verdict.check == first.check), None)
    if again is None:
        return len(failed) < sum(not verdict.passed for verdict in verdicts) or not retry.competes
    return not retry.cold
