"""The names, parameters and flags of each release stay. Never rewrite an interface.json."""

import json
from pathlib import Path

import interface
import pytest

RELEASES = sorted(Path(__file__).parent.glob("v*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def test_every_public_name_takes_the_parameters_that_it_took(released):
    present = interface.library()
    assert set(released["library"]) <= set(present)
    for name, old in released["library"].items():
        if old is not None:
            new = present[name]
            positional = [p[:2] for p in old if p[1].startswith("POSITIONAL")]
            assert [p[:2] for p in new[: len(positional)]] == positional, name
            assert {p[0] for p in old} <= {p[0] for p in new}, name
            assert {p[0] for p in new if p[2]} <= {p[0] for p in old if p[2]}, name


def test_every_command_takes_the_flags_that_it_took(released):
    present = interface.command_line()
    for flag, choices in released["command line"].items():
        assert flag in present and set(choices) <= set(present[flag]), flag
