"""Settings that can be left to the data: what was learned, and a button that pins it."""

import re
from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QHBoxLayout, QWidget

from cgc._diagram.document import Diagram, Noise
from cgc._errors import InputError
from cgc_studio._inspector.form import Form, When
from cgc_studio._inspector.setting import Setting
from cgc_studio._look.widgets import button, label, packed
from cgc_studio._look.words import noise_words
from cgc_studio._state.elements import validated


def add_learned(
    form: Form, title: str, setting: Setting, words: Callable[[Any], str] = "{:.4g}".format
) -> None:
    """A row that shows while the last solve filled in something that the document leaves open."""
    results = form.session.results

    def learned() -> Any:
        value = setting.get(results.fresh.learned) if results.fresh else None
        given = form.value(setting)
        # A kernel that left nothing open comes back with the same numbers, perhaps respelt.
        if isinstance(value, str) and given and _numbers(value) <= _numbers(given):
            return None
        return None if value == given else value

    strip, text = QWidget(), label(role="note")
    text.setMinimumWidth(60)
    pin = button("Pin", lambda: form.edit(f"Pin {title}", lambda d: setting.put(d, learned())))
    pin.setObjectName(f"Pin {title}")
    pin.setToolTip("Keep this value, and learn it no more")
    packed(QHBoxLayout(strip), text, pin).setStretch(0, 1)
    form.add(
        "",
        strip,
        lambda: learned() is not None,
        lambda: text.setText(f"Learned: {words(learned())}"),
    )


def _numbers(text: str) -> set[float]:
    return set(map(float, re.findall(r"(?<![\w.])\d*\.?\d+(?:[eE][-+]?\d+)?", text)))


def add_slack(form: Form, title: str, setting: Setting, when: When = None) -> None:
    """A standard deviation that is 0, learned or given."""
    modes = {"exact": "Exactly", "learned": "Up to a learned error", "given": "Up to a given error"}
    values = {"exact": 0.0, "learned": None, "given": 0.01}
    mode = Setting(
        lambda d: {0: "exact", None: "learned"}.get(setting.get(d), "given"),
        lambda d, name: setting.put(d, values[name]),
    )
    form.choice(title, mode, modes, when)
    form.number("Error (sd)", setting, "learned", lambda: form.value(setting))
    form.slider("Error", setting)
    add_learned(form, "error", setting)


_NOISES = {
    "automatic": None,
    "exact": Noise(sd=0),
    "learned": Noise(),
    "given": Noise(sd=0.1),
    "column": Noise(column="sd"),
    "lognormal": Noise(distribution="lognormal"),
    "counts": Noise(distribution="counts"),
    "yes_no": Noise(distribution="yes_no"),
    "binomial": Noise(distribution="binomial", trials="n"),
}


def _noise_mode(noise: Noise | None) -> str:
    if noise is None:
        return "automatic"
    if noise.distribution != "gaussian":
        return noise.distribution
    if noise.column is not None:
        return "column"
    return {0.0: "exact", None: "learned"}.get(noise.sd, "given")


def _sound(noise: Noise) -> None:
    if noise.fault:
        raise InputError(noise.fault)


def _trials(text: str) -> int | str:
    if not text.strip():
        raise InputError("write a number of trials, or the column that has it")
    return int(text) if text.strip().isdecimal() else text.strip()


def add_noise(form: Form, noise: Setting, automatic: str) -> None:
    """The error of a variable's measurements. `automatic` says what None means here."""
    noise = noise.checked(_sound)

    def set_relative(diagram: Diagram, on: bool) -> Diagram:
        return noise.put(diagram, validated(noise.get(diagram), relative=on, floor=0.0))

    def set_mode(diagram: Diagram, name: str) -> Diagram:
        old, new = noise.get(diagram), _NOISES[name]
        if old and new and name != "exact" and old.distribution == new.distribution == "gaussian":
            new = validated(
                old, sd=new.sd, column=new.column, floor=0.0 if new.column else old.floor
            )
        return noise.put(diagram, new)

    def among(*names: str) -> When:
        return lambda: form.value(mode) in names

    mode = Setting(lambda d: _noise_mode(noise.get(d)), set_mode)
    words: tuple[str, ...] = (automatic, "None: exact", "Learned", "Given", "From a column")
    words += ("Lognormal", "Counts", "Yes or no", "Successes in trials")
    form.choice("Noise", mode, dict(zip(_NOISES, words, strict=True)))
    form.number("Noise (sd)", noise.part("sd"), "learned", among("given"))
    form.slider("Noise", noise.part("sd"), among("given"))
    form.text(
        "Column", noise.part("column"), when=among("column"), read=lambda t: t.strip() or None
    )
    noisy = among("learned", "given", "column")
    form.number("Sd of the log", noise.part("sd"), "learned", among("lognormal"))
    form.text("Trials", noise.part("trials"), "a number, or a column", among("binomial"), _trials)
    relative, floor = noise.part("relative"), noise.part("floor")
    form.check("A fraction of the value", Setting(relative.get, set_relative), noisy)
    has_floor = Setting(
        lambda d: floor.get(d) != 0, lambda d, on: floor.put(d, None if on else 0.0)
    )

    def is_share() -> bool:
        return form.value(mode) in ("learned", "given") and form.value(relative)

    form.check("Plus a floor", has_floor, is_share)
    form.number("Floor (sd)", floor, "learned", lambda: is_share() and form.value(has_floor))
    form.check("Shrug off outliers", noise.part("heavy_tails"), noisy)
    add_learned(form, "noise", noise, noise_words)
