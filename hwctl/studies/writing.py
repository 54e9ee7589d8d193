"""A study as a CSV file, a picture, and a section of a page."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hwctl.files.atomic import write_atomic
from hwctl.files.csv_text import csv_text
from hwctl.report.page import Block, Facts, Page, Plot, Section, Table, render_figure, write_page
from hwctl.report.style import INK, add_legend, colour, label_axes, new_axes, printable
from hwctl.studies.catalogue import QUANTITIES, SCHEMES, STUDIES
from solver.studies.results import Panel, Study

_BROKEN_LINES = {"fd_ula": "--", "fd_upa": "--", "hps_upa": "--", "ao_sba": "-.", "point_sources": "--"}
_DOTTED = ("global_search", "full_wave")
"""The references that other curves should lie on."""
_SPAN_DB = 35
_MOST_ROWS_SHOWN = 25
_KEY = (
    "Closed form, refined and real diode are all HRP-UPA: actives with tuned parasitics. The first is the "
    "paper's solution and the second hwctl's, both on ideal loads; the third is hwctl's within the range and "
    "loss of a diode. FD-ULA is the actives alone. FD-UPA has an RF chain on every element, and HPS-UPA a "
    "phase shifter on every element. Each study's numbers are in a CSV file beside this page."
)


def write_study(folder: Path, study: Study, facts: Mapping[str, object]) -> None:
    """Write NAME.csv and NAME.png."""
    columns = study.columns()
    write_atomic(folder / f"{study.name}.csv", csv_text(list(columns), zip(*columns.values(), strict=True)))
    across = min(3, len(study.panels)) if len(study.panels) != 4 else 2
    down = -(-len(study.panels) // across)
    figure = Figure(figsize=(4.8 * across, 4.4 * down + 0.3), layout="constrained")
    for place, panel in enumerate(study.panels.values(), start=1):
        _draw(figure.add_subplot(down, across, place), study, panel)
    diode = f" (real diode: {facts['diode']})" * any(
        "diode" in panel.curves for panel in study.panels.values()
    )
    figure.suptitle(printable(STUDIES[study.name].title + diode), parse_math=False)
    write_atomic(folder / f"{study.name}.png", render_figure(figure, "png"))


def write_summary(folder: Path, studies: Sequence[Study], facts: Mapping[str, object]) -> None:
    """Write report.html."""
    sections = [Section("Settings", [_KEY, _named(facts)]), *map(_section, studies)]
    source = 'After Deshpande et al., "Beamforming with hybrid reconfigurable parasitic antenna arrays"'
    write_page(folder / "report.html", Page("The paper's studies", sections, source))


def panel_table(study: Study, panel: Panel) -> Table:
    """A row for each point and a column for each scheme, with standard errors after +/-."""
    rows = []
    for index, point in enumerate(study.points):
        cells = {name: _rounded(curve[index]) for name, curve in panel.curves.items()}
        for name, errors in panel.standard_errors.items():
            cells[name] += f" +/- {errors[index]:.3f}"
        rows.append([f"{point:g}", *cells.values()])
    return Table([QUANTITIES[study.swept], *(SCHEMES[name] for name in panel.curves)], rows, panel.label)


def findings_table(study: Study) -> Table:
    rows = [[_in_words(finding), f"{round(value, 2) + 0.0:g}"] for finding, value in study.findings.items()]
    return Table(["Finding", "Value"], rows)


def _section(study: Study) -> Section:
    entry = STUDIES[study.name]
    blocks: list[Block] = [entry.description, *([_named(study.conditions)] if study.conditions else [])]
    for panel in study.panels.values():
        blocks.append(
            Plot(_draw(new_axes(), study, panel), f"{panel.label} against {QUANTITIES[study.swept]}")
        )
    if study.findings:
        blocks.append(findings_table(study))
    if len(study.points) <= _MOST_ROWS_SHOWN:
        blocks.append(panel_table(study, next(iter(study.panels.values()))))
    return Section(entry.title, blocks)


def _draw(ax: Axes, study: Study, panel: Panel) -> Axes:
    entries: list[tuple[Artist, str]] = []
    for name, curve in panel.curves.items():
        tint = colour(list(SCHEMES).index(name) % 9)
        (line,) = ax.plot(study.points, curve, _BROKEN_LINES.get(name, "-"), color=tint, linewidth=1.5)
        if name in _DOTTED:
            line.set(linestyle="", marker=".", markersize=3.5, color=INK, zorder=3)
        elif len(curve) <= _MOST_ROWS_SHOWN:
            line.set(marker="o", markersize=2.5)
        if name in panel.standard_errors:
            ax.errorbar(study.points, curve, panel.standard_errors[name], fmt="none", color=tint, capsize=2)
        entries.append((line, SCHEMES[name]))
    if study.swept == "angle_deg":
        peak = max(curve.max() for curve in panel.curves.values())
        if ax.get_ylim()[0] < peak - _SPAN_DB:
            ax.set_ylim(peak - _SPAN_DB, peak + 2)
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1.5, 3, 6, 9]))
    elif study.swept != "dx":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5], integer=True))
    label_axes(ax, QUANTITIES[study.swept], panel.label)
    add_legend(ax, entries)
    return ax


def _named(facts: Mapping[str, object]) -> Facts:
    return Facts(
        {QUANTITIES[key]: f"{value:g}" if isinstance(value, float) else value for key, value in facts.items()}
    )


def _rounded(value: float) -> str:
    return "" if np.isnan(value) else f"{round(value, 3) + 0.0:.3f}"


def _in_words(finding: str) -> str:
    return re.sub(r"\w+", lambda word: SCHEMES.get(word[0], word[0].replace("_", " ")), finding)
