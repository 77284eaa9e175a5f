"""The bundled examples: one folder each, with a diagram, its tables and a README."""

from pathlib import Path


def samples() -> dict[str, str]:
    """The name of each bundled sample, and a line on it."""
    return {name: _description(model.parent) for name, model in sample_models().items()}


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


def _description(folder: Path) -> str:
    """The first paragraph under the README's title."""
    readme = folder / "README.md"
    lines = readme.read_text(encoding="utf-8").splitlines()[1:] if readme.is_file() else []
    return " ".join("\n".join(lines).strip().partition("\n\n")[0].split())
