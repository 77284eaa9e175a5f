"""National Instruments' TDMS, as LabVIEW and DIAdem write it."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from cgc._diagram.document import Reading
from cgc._tables.formats.archives import check_unpacked_size, reporting_damage
from cgc._tables.formats.trees import check_choice, choices, from_tree, is_chosen
from cgc._tables.names import folded
from cgc._tables.table import Table


def recognises(data: bytes) -> bool:
    # A mask of four bytes follows, whose upper half is unused.
    return data.startswith(b"TDSm") and data[6:8] == b"\0\0"


def sheets(data: bytes, source: str) -> list[str]:
    with reporting_damage("TDMS", source), _complaints():
        return choices(_channels(data, whole=False))


def read(data: bytes, source: str, reading: Reading) -> Table:
    """The channels of the commonest length, scaled, with the time that their waveforms state."""
    with reporting_damage("TDMS", source), _complaints() as complaints:
        declared = _channels(data, whole=False)
        check_choice(declared, reading.sheet, source)
        # The format has no compression, so each number takes a byte at least.
        check_unpacked_size(sum(map(len, declared.values())), len(data), source)
        channels = _channels(data, whole=True)
        arrays = {path: c[:] for path, c in channels.items() if is_chosen(path, reading.sheet)}
        units = {path: str(c.properties.get("unit_string", "")) for path, c in channels.items()}
        table, used = from_tree(arrays, units, source, False)
        table = _with_time(table, [channels[path].properties for path in used])
    doubts = tuple(
        f"the file may be damaged: {each}" for each in list(dict.fromkeys(complaints))[:3]
    )
    return replace(table, doubts=table.doubts + doubts)


def _channels(data: bytes, whole: bool) -> dict[str, Any]:
    from nptdms import TdmsFile

    file = (TdmsFile.read if whole else TdmsFile.read_metadata)(io.BytesIO(data))
    # Channels are often named after their terminals, such as Dev1/ai0.
    return {
        f"{group.name.replace('/', '_')}/{channel.name.replace('/', '_')}": channel
        for group in file.groups()
        for channel in group.channels()
        if len(channel)
    }


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collect what npTDMS would print, such as that the file is cut short."""
    from nptdms.log import log_manager

    messages: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(collect)
    try:
        yield messages
    finally:
        log_manager.console_handler.removeFilter(collect)


def _with_time(table: Table, properties: list[dict[str, Any]]) -> Table:
    waveforms = [each for each in properties if "wf_increment" in each]
    if not waveforms or any(folded(name) in ("t", "time") for name in table):
        return table
    bases = {
        (float(each.get("wf_start_offset", 0)), float(each["wf_increment"])) for each in waveforms
    }
    if len(bases) > 1:
        doubt = "the channels differ in their start or step, so a row is not one moment"
        return replace(table, doubts=(*table.doubts, doubt))
    ((start, step),) = bases
    unit = str(waveforms[0].get("wf_xunit_string") or "s")
    name = "time" if unit.endswith("s") or "x" in table else "x"
    note = f"column {name}: made from the file's start, {start:g}, and step, {step:g}"
    return replace(
        table,
        columns={name: start + step * np.arange(table.rows)} | table.columns,
        units={name: unit} | table.units,
        notes=(*table.notes, note),
    )
