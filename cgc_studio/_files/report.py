"""A report in one HTML file: the model, its figures and what was found."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape

from cgc._diagram.document import Diagram
from cgc._diagram.notation import equations
from cgc_studio._files.figures import Figure
from cgc_studio._look.caveats import caveat_html
from cgc_studio._look.theme import load_theme
from cgc_studio._panels.summary import summary_html
from cgc_studio._solving.messages import Appraisal, Report

_STYLE = (
    "body { font: 15px/1.5 sans-serif; color: #1d2129; max-width: 62em; margin: 2em auto; "
    "padding: 0 1em } img { max-width: 100% } pre { background: #f4f5f7; padding: 1em; "
    "overflow: auto }"
)


def report_html(
    title: str,
    diagram: Diagram,
    report: Report,
    appraisal: Appraisal | None,
    drawing: Figure,
    plots: Mapping[str, Figure],
) -> str:
    """`plots` come by their headings. All of the user's words are escaped."""
    remarks = "".join(f"<li>{escape(finding.message)}</li>" for finding in report.findings)
    model = _image("The diagram", drawing)
    theme, stamp = load_theme("light"), f"{report.caveat.stamp}: " if report.caveat else ""
    caveat = caveat_html(report.caveat, theme)
    return "\n".join(
        (
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            f"<title>{escape(stamp + title)}</title>\n<style>{_STYLE}</style>",
            f"<h1>{escape(title)}</h1>\n{caveat}<p>{escape(diagram.description)}</p>",
            f"<h2>Model</h2>\n{model}\n<pre>{escape(equations(diagram))}</pre>",
            f"<h2>Results</h2>\n{summary_html(report, theme, appraisal)}",
            *(f"<h2>{page}</h2>\n{_image(page, figure)}" for page, figure in plots.items()),
            "<p>Dots are observations. Bands hold 95 % of the probability of the true value.</p>",
            f"<h2>Findings</h2>\n<ul>{remarks}</ul>" if remarks else "",
            "</html>\n",
        )
    )


def _image(words: str, figure: Figure) -> str:
    content = b64encode(figure.encoded(".png")).decode()
    width = figure.size.width()
    return f'<img alt="{words}" width="{width}" src="data:image/png;base64,{content}">'
