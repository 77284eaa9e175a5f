"""A diagram with the hyperparameters that a solve learned written into it."""

from cgc._diagram.document import Arrow, Diagram, Function, Link, Node, Noise
from cgc._engine.front import Estimate, HyperparameterId

_NOISE_FIELDS = {"noise": "sd", "floor": "floor"}


def with_learned(diagram: Diagram, estimate: Estimate) -> Diagram:
    """Solving the result gives nearly the same answer with nothing left to learn.

    Differential equations and their states have no hyperparameters, and stay as they are.
    """
    system, values = estimate.compiled.system, estimate.hyperparameters.values
    blocks = estimate.compiled.problem.blocks
    unset = {s.key for b in blocks for r in b.residuals for s in r.sources if s.sd is None}
    noises: dict[str, dict[str, dict[str, float]]] = {}
    for key in sorted(k for k in unset if k.kind in _NOISE_FIELDS):
        fields = noises.setdefault(system.scalars[key.name].node, {}).setdefault(
            str(key.detail), {}
        )
        fields[_NOISE_FIELDS[key.kind]] = max(values[key], fields.get(_NOISE_FIELDS[key.kind], 0))
    drawn = {node.name: node for node in diagram.nodes}

    def noise(node: str, link: Link | None, fields: dict[str, float]) -> Noise:
        own = link.noise.get(node) if link else None
        chosen = system.scalars[node].noise if node in system.scalars else None
        return (own or getattr(drawn[node], "noise", None) or chosen or Noise()).model_copy(
            update=fields
        )

    def node(node: Node) -> Node:
        update: dict[str, object] = {}
        slack_field = "sd" if node.kind == "random" else "slack"
        for kind, field in (("slack", slack_field), ("random", "sd")):
            if (key := HyperparameterId(kind, node.name)) in unset:  # type: ignore[arg-type]
                update[field] = values[key]
        for name, way in estimate.compiled.preferred.items():
            update |= {"between": way} if system.scalars[name].node == node.name else {}
        if node.name in noises:
            own = getattr(node, "noise", None) or Noise()
            learned = [k for k in _NOISE_FIELDS.values() if getattr(own, k) is None]
            found = [f for f in noises[node.name].values() if f.keys() <= set(learned)]
            largest = max(found, key=lambda fields: sum(fields.values()), default={})
            update["noise"] = noise(node.name, None, largest)
        if (key := HyperparameterId("spread", node.name)) in values and node.kind == "constant":
            update["spread"] = values[key]
        return node.model_copy(update=update)

    def arrow(arrow: Arrow) -> Arrow:
        key = HyperparameterId("slack", arrow.id)
        return arrow.model_copy(update={"slack": values[key]}) if key in unset else arrow

    def link(link: Link) -> Link:
        own = {
            name: noise(name, link, by_table[link.name])
            for name, by_table in noises.items()
            if link.name in by_table and (len(by_table) > 1 or name in link.noise)
        }
        return link.model_copy(update={"noise": link.noise | own})

    parts = {
        "nodes": tuple(map(node, diagram.nodes)),
        "arrows": tuple(map(arrow, diagram.arrows)),
        "links": tuple(map(link, diagram.links)),
        "functions": tuple(_function(function, estimate) for function in diagram.functions),
    }
    return diagram.model_copy(update=parts)


def _function(function: Function, estimate: Estimate) -> Function:
    name = function.name
    if name in estimate.compiled.determined or name not in estimate.hyperparameters.kernels:
        return function
    covariance = estimate.hyperparameters.covariance(name)
    means = [f.level for p, f in estimate.state.functions.items() if p.function == name]
    mean = means[0] if len(means) == 1 else function.mean
    kernel = covariance.kernel.text(covariance.values)
    return function.model_copy(update={"kernel": kernel, "mean": mean})
