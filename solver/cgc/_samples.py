"""The bundled examples: one folder each, with a diagram, its tables and a README."""

from pathlib import Path


def samples() -> dict[str, str]:
    """The name of each bundled sample, and a line on it."""
    return {name: line for name, (_, line, _) in sample_texts().items()}


def sample_texts() -> dict[str, tuple[str, str, str]]:
    """Of each sample's README: the title, the first paragraph, and the rest."""
    return {name: _texts(model.parent) for name, model in sample_models().items()}


def sample_models() -> dict[str, Path]:
    """The diagram file of each sample; the drawing, where there is also a text."""
    return {
        model.stem: model
        for folder in sorted(_root().glob("*"))
        for model in (folder / f"{folder.name}.eq", folder / f"{folder.name}.cgc")
        if model.is_file()
    }


def _root() -> Path:
    package = Path(__file__).resolve().parent
    checkout = package.parent.parent
    if package.parent.name == "solver" and (checkout / "pyproject.toml").is_file():
        return checkout / "samples"
    return package / "_sample_files"


def _texts(folder: Path) -> tuple[str, str, str]:
    readme = folder / "README.md"
    text = readme.read_text(encoding="utf-8") if readme.is_file() else ""
    title, _, body = text.partition("\n")
    first, _, rest = body.strip().partition("\n\n")
    return title.lstrip("# ") or folder.name, " ".join(first.split()), " ".join(rest.split())
