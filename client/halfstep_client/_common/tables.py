"""Tables of text, for a prompt and for a notebook."""

from html import escape

Table = list[list[str]]  # the first row is the header

_IN_A_NOTEBOOK = 50  # rows


def as_text(table: Table) -> str:
    cells = [["".join(filter(str.isprintable, cell)) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def as_html(table: Table, *, has_header: bool = True, most: int = _IN_A_NOTEBOOK) -> str:
    def line(row: list[str], is_header: bool) -> str:
        tags = ["th", *["th" if is_header else "td"] * (len(row) - 1)]
        cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for tag, cell in zip(tags, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    lines = [line(row, has_header and not index) for index, row in enumerate(table[: most + 1])]
    if (more := len(table) - len(lines)) > 0:
        lines.append(line([f"and {more:,} more"], False))
    # The classes keep a notebook from reading a pair of dollar signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>' if lines else ""
