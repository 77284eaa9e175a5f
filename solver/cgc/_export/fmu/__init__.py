"""An FMI 2.0 unit for model exchange and co-simulation: its description, its C source and, if this
machine has a compiler, a binary."""

import io
import uuid
import zipfile
from pathlib import Path

from cgc._errors import InputError
from cgc._export.c import comment
from cgc._export.fmu.binary import NoBinaryError, compiled
from cgc._export.fmu.code import source
from cgc._export.fmu.description import description
from cgc._export.fmu.layout import layout_of, refusals
from cgc._export.model import model_of
from cgc._export.results import Results
from cgc._export.source import CREDIT, ascii_name, caveat_lines


def render(results: Results, path: Path, notes: list[str]) -> bytes:
    model = model_of(results)
    for cause in refusals(results, model):
        raise InputError(cause, str(path))
    notes += model.notes
    name, layout = ascii_name(path.stem), layout_of(results, model, notes)
    code = source(results, model, layout)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, code)}}}"
    header = [*comment(caveat_lines(results)), f"/* {CREDIT} */", f'#define GUID "{guid}"']
    code = "\n\n".join([*header, code])
    files = {
        "modelDescription.xml": description(results, model, layout, name, guid),
        f"sources/{name}.c": code.encode("ascii"),
    }
    try:
        files.update([compiled(name, code)])
    except NoBinaryError as error:
        notes.append(
            f"{error}, so the unit holds only its source. Install one and export again, or let the"
            " importing tool compile it."
        )
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member, content in files.items():
            # With no date, the same solution gives the same file.
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
