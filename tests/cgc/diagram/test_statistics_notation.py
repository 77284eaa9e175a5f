"""Groups, priors, noises and periodic functions, between text and document."""

import pytest

import cgc
from cgc._diagram.document import Diagram, Noise, Prior
from cgc._diagram.edit import rename


def node(diagram, name):
    return next(each for each in diagram.nodes if each.name == name)


def round_trip(text):
    diagram = cgc.parse(text)
    assert cgc.equations(cgc.parse(cgc.equations(diagram))) == cgc.equations(diagram)
    assert Diagram.model_validate_json(diagram.model_dump_json()) == diagram
    return cgc.parse(cgc.equations(diagram))


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("counts", {"distribution": "counts"}),
        ("yes_no", {"distribution": "yes_no"}),
        ("binomial(20)", {"distribution": "binomial", "trials": 20}),
        ("binomial(n)", {"distribution": "binomial", "trials": "n"}),
        ('binomial("No. tested")', {"distribution": "binomial", "trials": "No. tested"}),
        ("lognormal", {"distribution": "lognormal"}),
        ("lognormal(.2) heavy_tails", {"distribution": "lognormal", "sd": 0.2, "heavy_tails": 1}),
        ("0.1 + 5%", {"relative": True, "sd": 0.05, "floor": 0.1}),
        ("5% + 1/10", {"relative": True, "sd": 0.05, "floor": 0.1}),
        ("1/4 + 1/4 + 5%", {"relative": True, "sd": 0.05, "floor": 0.5}),
        ("learn + 5%", {"relative": True, "sd": 0.05, "floor": None}),
        ("0.1 + relative", {"relative": True, "floor": 0.1}),
        ("learn + learn%", {"relative": True, "floor": None}),
        ("1 + 2", {"sd": 3}),
        ("0.05 relative", {"relative": True, "sd": 0.05}),
    ],
)
def test_noises(text, fields):
    assert node(round_trip(f"y = 2*x\ny: noise = {text}, size = 1"), "y").noise == Noise(**fields)


def test_groups_and_priors():
    diagram = round_trip(
        'unknown a per state, b ~ 2 > 0 per "Subject no.", per\ny = a*b*x + per\n'
        "b: spread = learn, prior = lognormal(2, 0.5)\na: spread = 3\nper: prior = normal(-1, 2)"
    )
    a, b, per = (node(diagram, name) for name in ("a", "b", "per"))
    assert (a.per, a.spread, b.per, b.spread, b.guess) == ("state", 3, "Subject no.", "learn", 2)
    assert b.prior == Prior(family="lognormal", centre=2, sd=0.5)
    assert (per.per, per.prior) == (None, Prior(centre=-1, sd=2))


def test_periodic_and_tolerance():
    diagram = round_trip(
        "unknown u(x, y), v(x, y)\nperiodic u, v in x\nperiodic u in y\noption tolerance = 1e-4"
    )
    assert [f.periodic for f in rename(diagram, "x", "s").functions] == [("s", "y"), ("s",)]
    assert diagram.options.tolerance == 1e-4


def test_a_document_without_them_has_no_new_key():
    saved = cgc.parse("unknown a, f(x)\ny = a*f\ny: noise = 5%\ntable data").model_dump_json()
    for key in ("per", "prior", "floor", "distribution", "periodic", "tolerance", "censored"):
        assert f'"{key}"' not in saved


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y: noise = poisson", "write counts"),
        ("y: noise = binomial", r"binomial\(n\)"),
        ("y: noise = counts heavy_tails", "no other part"),
        ("y: noise = 5% + 3%", "a floor and a share"),
        ("a: prior = uniform(0, 1)", "a prior is normal"),
        ("a: prior = lognormal(-1, 1)", "the median itself"),
        ("a: prior = normal(1, 0)", "above 0"),
        ("a: spread = learn", "per COLUMN"),
        ("y: prior = normal(0, 1)", "no setting 'prior'"),
        ("unknown f(x) per run", "per_run"),
        ("periodic a in x", "only an unknown function"),
        ("unknown f(x)\nperiodic f in y", "none of its inputs"),
        ("unkown b", "unknown"),
    ],
)
def test_faults(line, words):
    with pytest.raises(cgc.InputError, match=words):
        cgc.solve(cgc.parse(f"unknown a\ny = a*x\n{line}"), {"x": [1.0, 2], "y": [1.0, 2]})
