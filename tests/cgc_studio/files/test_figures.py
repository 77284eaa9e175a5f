from xml.etree import ElementTree

import numpy as np
import pytest
from pyqtgraph import PlotCurveItem
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QWidget

from cgc._diagram.document import Note
from cgc_studio._files.figures import plots_figure
from cgc_studio._look.theme import load_theme
from cgc_studio._plots.field import FieldPlot
from cgc_studio._solving.pictures import VALUE, Axis, Field

WORDS = r"<script>alert(1)</script> \input{x} 5%"


def share_of(image, colour):
    pixels = np.frombuffer(
        image.convertToFormat(QImage.Format.Format_RGBA8888).constBits().tobytes(), np.uint8
    )
    return (
        np.abs(pixels.reshape(-1, 4)[:, :3] - np.array(colour.getRgb()[:3])).max(axis=1) < 30
    ).mean()


def test_the_diagram_the_plots_and_the_report_are_exported(wave, choose):
    user, red = wave, load_theme("light").red
    update = {"notes": (Note(id="n", text=WORDS, position=(0, -120)),), "title": WORDS}
    user.document.edit("Words", user.diagram.model_copy(update=update))
    user.solve()
    user.run("dark")

    def exported(what, name):
        choose(user.folder / name)
        user.run(f"export-{what}")
        return user.folder / name

    for what in ("diagram", "plots"):
        image = QImage(str(exported(what, f"{what}.png")))
        assert image.pixelColor(0, 0).lightness() == 255 and share_of(image, red) > 1e-3
        drawing = exported(what, f"{what}.svg")
        assert QSvgRenderer(str(drawing)).isValid() and red.name() in drawing.read_text()
        assert not [tag for tag in ElementTree.parse(drawing).iter() if "script" in tag.tag]
        assert exported(what, f"{what}.pdf").read_bytes().startswith(b"%PDF")
    tikz = exported("diagram", "diagram.tex").read_text()
    assert tikz.count(r"\draw[->, red]") == 1 and tikz.count(r"\draw[dashed") == 2
    assert r"\input" not in tikz and tikz.count("{") == tikz.count("}")
    report = exported("report", "report.html").read_text(encoding="utf-8")
    assert "<script" not in report and "&lt;script" in report
    assert report.count("data:image/png") == 3 and "Converged" in report


def test_a_heat_map_is_upright_and_its_slice_follows_the_line(user):
    x, y = np.linspace(0, 2, 41), np.linspace(0, 1, 21)
    field = Field(
        key="u",
        subject=Axis("u"),
        elements=(),
        axes=(Axis("x"), Axis("y")),
        grid=(x, y),
        layers={VALUE: x[:, None] + 10 * y},
        sensors=np.empty((0, 3)),
    )
    holder = QWidget(user.window)
    plots_figure([field], holder)
    plot = holder.findChild(FieldPlot)
    corner = plot.image.mapToParent(QPointF(41, 0))
    assert (corner.x(), corner.y()) == pytest.approx((2, 0))
    assert plot.reading(plot.axes.view.mapViewToScene(QPointF(1.5, 0.2))) == "3.5 at (1.5, 0.2)"
    plot.slicing.setCurrentText("Slice along x")
    plot.line.setValue(0.3)
    lines = [item for item in plot.slice_axes.view.allChildren() if isinstance(item, PlotCurveItem)]
    (line,) = [item for item in lines if len(item.getData()[0])]
    assert line.getData()[1] == pytest.approx(x + 3)
