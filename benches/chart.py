"""Draw docs/images/speedups.svg from the tables of docs/performance.md, so that each figure is written only once.

    python3 benches/chart.py

Every table row with a figure in the column "Speed-up", such as "7.1 × MUMPS", becomes a bar.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from itertools import groupby
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
SPEEDUP = re.compile(r"([\d.]+) \N{MULTIPLICATION SIGN} (.+)")

# The chart has a background of its own, so that it reads the same on light and dark pages.
PAPER, INK, FAINT, GRID, GAIN, LOSS = "#ffffff", "#1f2328", "#59636e", "#e6eaef", "#0969da", "#bc4c00"

# In pixels. The axis is logarithmic, and a speed-up of 1 lies at EVEN.
WIDTH, MARGIN, TOP, ROW, EVEN, DECADE = 880, 16, 62, 20, 480, 155
TICKS = (0.2, 0.5, 1, 2, 5, 10, 20, 50)


@dataclass(frozen=True)
class Bar:
    """One row of a table. `section` joins the headings above it, and `peer` names the solver that it is compared to."""

    section: str
    label: str
    speedup: float
    peer: str


def table_rows(page: str) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row of each Markdown table, as its section and its cells by column name."""
    headings: list[str] = []
    columns: list[str] = []
    for line in page.splitlines():
        if heading := re.fullmatch(r"(##+) (.+)", line):
            headings[len(heading[1]) - 2 :] = [heading[2]]
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if not line.startswith("|"):
            columns = []
        elif not columns:
            columns = cells
        elif not line.startswith("|-"):
            yield " / ".join(headings), dict(zip(columns, cells, strict=True))


def read_bars(page: str) -> Iterator[Bar]:
    """The rows that state a speed-up. A label is the row's first cell without the model's name, and then its sizes."""
    for section, row in table_rows(page):
        cell = row.get("Speed-up", "\N{EN DASH}")
        if cell == "\N{EN DASH}":
            continue
        if not (speedup := SPEEDUP.fullmatch(cell)):
            raise ValueError(f"{section}: cannot read the speed-up {cell!r}")
        name = re.sub(r" \(`\w+`\)", "", next(iter(row.values())))
        modes = f", {row['Modes']} modes" if "Modes" in row else ""
        yield Bar(section, f"{name}, {row['DOFs']} DOFs{modes}", float(speedup[1]), speedup[2])


def position(speedup: float) -> float:
    """Where a speed-up lies on the horizontal axis."""
    return round(EVEN + DECADE * math.log10(speedup), 1)


def text(x: float, y: float, content: str, colour: str = INK, attributes: str = "") -> str:
    """A line of text, whose baseline starts at (x, y) unless the attributes anchor it otherwise."""
    return f'<text x="{x:g}" y="{y:g}" fill="{colour}"{attributes and " " + attributes}>{escape(content)}</text>'


def draw_bar(bar: Bar, y: int) -> Iterator[str]:
    """A gain extends to the right of the line of equal speed, and a loss to the left."""
    left, right = sorted((position(1), position(bar.speedup)))
    colour = GAIN if bar.speedup >= 1 else LOSS
    yield text(2 * MARGIN, y, bar.label)
    yield f'<rect x="{left:g}" y="{y - 11}" width="{right - left:g}" height="13" fill="{colour}"/>'
    yield text(right + 6, y, f"{bar.speedup:g} \N{MULTIPLICATION SIGN} {bar.peer}", colour)


def draw(bars: list[Bar]) -> str:
    """The whole SVG file."""
    rows, y = [], TOP
    for section, members in groupby(bars, key=lambda bar: bar.section):
        y += ROW + 6
        rows.append(text(MARGIN, y, section, attributes='font-weight="bold"'))
        for bar in members:
            y += ROW
            rows += draw_bar(bar, y)
    height, axis = y + MARGIN, []
    for tick in TICKS:
        x = position(tick)
        axis.append(f'<path d="M{x:g} {TOP + 8}V{y + 6}" stroke="{INK if tick == 1 else GRID}"/>')
        axis.append(text(x, TOP + 2, f"{tick:g}", FAINT, 'text-anchor="middle"'))
    title = "Speed of modalith, as a multiple of the fastest other solver that we ran"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"',
        '     font-family="Helvetica, Arial, sans-serif" font-size="13" role="img">',
        f"<title>{title}</title>",
        f'<rect width="{WIDTH}" height="{height}" rx="8" fill="{PAPER}"/>',
        text(MARGIN, 26, title, attributes='font-size="16" font-weight="bold"'),
        text(MARGIN, 45, "Set-up and solve on two cores. The scale is logarithmic.", FAINT),
        *axis,
        *rows,
        "</svg>\n",
    ]
    return "\n".join(lines)


def main() -> None:
    """Read the page and write the chart."""
    bars = list(read_bars((DOCS / "performance.md").read_text(encoding="utf-8")))
    (DOCS / "images/speedups.svg").write_text(draw(bars), encoding="utf-8")


if __name__ == "__main__":
    main()
