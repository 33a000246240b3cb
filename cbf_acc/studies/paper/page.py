"""The HTML page. It needs no script and no network."""

from collections.abc import Sequence
from html import escape

from cbf_acc.studies.paper.contents import Picture, Section
from cbf_acc.studies.paper.tables import Table

_TITLE = "cbf_acc against the paper"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 70rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
p { max-width: 50rem }
figure { margin: 1.5rem 0 }
figcaption { color: #555 }
img { max-width: 100% }
.table { overflow-x: auto; margin: 1.5rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #e2e2e2 }
th { border-bottom-color: #777 }
th:first-child, td:first-child { text-align: left }
"""


def render(sections: Sequence[Section], signature: str) -> str:
    body = [line for title, parts in sections for line in (f"<h2>{escape(title)}</h2>", *map(_part, parts))]
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        signature,
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_TITLE}</title>\n<style>{_STYLE}</style>\n<h1>{_TITLE}</h1>",
    ]
    return "\n".join([*head, *body, "</html>\n"])


def _part(part: str | Table | Picture) -> str:
    if isinstance(part, Table):
        rows = "\n".join([_row("th", part.header), *(_row("td", row) for row in part.rows)])
        return f'<div class="table"><table>\n{rows}\n</table></div>'
    if isinstance(part, Picture):
        caption = escape(part.caption)
        return f'<figure><img src="{part.file}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    return f"<p>{escape(part)}</p>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
