"""A report as one web page, which needs no other file and runs no script."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from macom.gui.canvas.pictures import drawing_file
from macom.gui.lettering import printable
from macom.gui.report.blocks import Block, Drawing, Grid, Text

_TAGS = {"title": "h1", "section": "h2", "heading": "h3"}
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 74em;
  margin: 2em auto; padding: 0 1.5em; overflow-wrap: anywhere }
h1 { font-size: 1.7em; margin-bottom: 0 }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #c9ced4 }
h3 { font-size: 1em; margin: 1.3em 0 .3em }
h2, h3 { break-after: avoid }
p { max-width: 56em; margin: .5em 0 }
nav a { margin-right: 1em; color: #0062a0 }
.note { color: #59636e; font-size: .9em }
.caution { border-left: 3px solid #b86200; background: #fdf3e6; padding: .3em .7em }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: .93em; font-variant-numeric: tabular-nums;
  overflow-wrap: normal }
th, td { padding: .15em .7em; text-align: left; vertical-align: top; font-weight: normal }
thead th { color: #59636e; border-bottom: 1px solid #59636e; vertical-align: bottom }
tbody tr:nth-child(even) { background: #f3f5f7 }
.number { text-align: right }
td.number { white-space: nowrap }
img { max-width: 100%; margin: .6em .4em .6em 0; vertical-align: top }
tr, img { break-inside: avoid }
@media print { nav { display: none } body { margin: 0; font-size: 10pt } }
"""


def _plain(text: str) -> str:
    return escape(printable(text))


def _image(svg: bytes, words: str, more: str = "") -> str:
    return f'<img alt="{_plain(words)}"{more} src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'


def _row(grid: Grid, cells: Sequence[str], is_head: bool) -> str:
    def cell(at: int, text: str) -> str:
        tag, look = "th" if is_head or not at else "td", ' class="number"' * (at in grid.numbers)
        return f"<{tag}{look}>{_plain(text)}</{tag}>"

    return f"<tr>{''.join(cell(at, text) for at, text in enumerate(cells))}</tr>\n"


def _element(block: Block) -> str:
    if isinstance(block, Text):
        tag = _TAGS.get(block.role, "p")
        anchor = f' id="{_plain(block.words.lower())}"' * (block.role == "section")
        return f'<{tag} class="{block.role}"{anchor}>{_plain(block.words)}</{tag}>'
    if isinstance(block, Grid):
        head, body = (
            _row(block, block.rows[0], True),
            "".join(_row(block, row, False) for row in block.rows[1:]),
        )
        return f'<div class="table"><table><thead>{head}</thead><tbody>\n{body}</tbody></table></div>'
    if isinstance(block, Drawing):
        return _image(drawing_file(block.model, ".svg", block.model.title, block.readings), "The network")
    return _image(block.data, block.title)


def web_page(blocks: Sequence[Block]) -> bytes:
    """The first two blocks are the title and the line under it."""
    texts = [block for block in blocks if isinstance(block, Text)]
    sections = [_plain(text.words) for text in texts if text.role == "section"]
    links = "".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_plain(texts[0].words)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        *map(_element, blocks[:2]),
        f"<nav>{links}</nav>",
        *map(_element, blocks[2:]),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()
