"""Documents on disk come back as they went, or are refused with a reason."""

import json
import random
import shutil

import pytest
from models import sample_folder

from cgc._diagram import document
from cgc._diagram.notation import equations
from cgc._diagram.storage import load, save
from cgc._errors import InputError
from cgc._samples import samples
from cgc._tables.binding import embed, load_tables


def random_diagram(rng, folder):
    def word():
        return "".join(rng.choices('ab_θ漢"\\\n\t <{👍', k=rng.randint(1, 6)))

    def number():
        return rng.choice([0.0, 1 / 3, 5e-324, 1.7e308, rng.random() * 10 ** rng.randint(-30, 30)])

    def node():
        common = {"name": word(), "position": (-number(), number())}
        return rng.choice(
            [
                document.Variable(**common, noise=document.Noise(sd=number()), slack=None),
                document.Variable(**common, size=rng.randint(1, 9)),
                document.Tuple(**common),
                document.Random(**common, sd=None),
                document.Constant(**common, guess=-number(), positive=True),
                document.Constraint(**common, relation=">=", slack=number()),
            ]
        )

    def link():
        reading = document.Reading(separator="\t", missing=(word(),), day_first=False)
        path = str(rng.choice([folder, folder / "deep er", folder.parent]) / "é.csv")
        return rng.choice(
            [
                document.Link(name=word(), path=path, reading=reading, columns={word(): None}),
                document.Link(name=word(), cells={word(): (number(), None, -number())}),
            ]
        )

    return document.Diagram(
        title=word(),
        nodes=[node() for _ in range(rng.randrange(8))],
        arrows=[document.Arrow(id=word(), source=word(), target=word(), formula=word())],
        functions=[document.Function(name=word(), kernel=word(), mean=number())],
        links=[link() for _ in range(rng.randrange(4))],
    )


def test_any_document_comes_back_equal(tmp_path):
    for seed in range(100):
        diagram = random_diagram(random.Random(seed), tmp_path)
        save(diagram, tmp_path / "a.cgc")
        assert load(tmp_path / "a.cgc") == diagram


def test_a_damaged_document_is_read_or_refused(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "a.cgc", 0
    pieces = [b"", b"null", b"[]", b"{}", b"1e999", b"NaN", b'"', b"-1", b"\xff", b"\\u0000"]
    for _ in range(300):
        save(random_diagram(rng, tmp_path), path)
        parts = path.read_bytes().split(b": ")
        at = rng.randrange(1, len(parts))
        parts[at] = rng.choice(pieces) + parts[at][max(0, parts[at].find(b",\n")) :]
        path.write_bytes(b": ".join(parts))
        try:
            load(path)
        except InputError as error:
            assert error.place.startswith(str(path))
            refused += 1
    assert refused > 150


@pytest.mark.parametrize("suffix", [".cgc", ".eq"])
def test_a_moved_project_finds_its_tables(tmp_path, suffix):
    shutil.copytree(sample_folder("circuit"), tmp_path / "old")
    save(load(tmp_path / "old/circuit.eq"), tmp_path / f"old/models/a{suffix}")
    (tmp_path / "old").rename(tmp_path / "new")
    (link,) = load(tmp_path / f"new/models/a{suffix}").links
    assert link.path == str(tmp_path / "new/measurements.csv")


def test_equations_do_not_drop_embedded_cells(tmp_path):
    with pytest.raises(InputError, match="cannot hold the cells"):
        save(embed(*load_tables(load("regression"))), tmp_path / "a.eq")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_equations_as_notepad_saves_them(tmp_path, encoding):
    (tmp_path / "a.eq").write_bytes("# in °C\r\nhöhe = 2*x\r\n".encode(encoding))
    assert "höhe = 2*x" in equations(load(tmp_path / "a.eq"))


DIAGRAM = {"format": "cgc-diagram", "version": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "the file is empty"),
        ('{\n"format": ', "line 2, column 11: not valid JSON"),
        ("[" * 100_000, "not a CGC Studio document"),
        ('{"format": []}', "not a CGC Studio document"),
        (json.dumps(DIAGRAM | {"version": 2, "novelty": 1}), "newer CGC Studio"),
        (json.dumps({"format": "cgc-solution", "version": 7}), "version 7"),
        (
            json.dumps(DIAGRAM | {"nodes": [{"kind": "tuple"}]}),
            r"at nodes\[0\].*name: field required",
        ),
        (json.dumps(DIAGRAM | {"colour": 1}), "at colour: unknown field"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "a.cgc").write_text(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.cgc")


def test_samples_load_by_name_even_beside_a_folder_of_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "circuit").mkdir()
    assert all(description and load(name).nodes for name, description in samples().items())
    for name, message in [
        ("circut", "did you mean circuit"),
        ("a.eq", "no such file"),
        (".", "folder"),
    ]:
        with pytest.raises(InputError, match=message):
            load(name)


@pytest.mark.parametrize(("model", "words"), [("y = a/x", "cgc.parse"), ({"x": [1]}, "not dict")])
def test_what_is_no_model_is_named(model, words):
    with pytest.raises(InputError, match=words):
        load(model)
