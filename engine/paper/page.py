"""index.html: the table of values, and the figures."""

from html import escape

from ulamquest.engine.paper.figures import CAPTIONS
from ulamquest.engine.paper.measure import Comparison

_TITLE = "Goal quest for an intelligent surfer moving in a chaotic flow, reproduced"
_STYLE = """body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .1rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
td:first-child, th:first-child { text-align: left }
.off { background: #fdd } img { max-width: 100%; max-height: 90vh } figure { margin: 2rem 0 }"""


def page(values: tuple[Comparison, ...], max_M: int) -> str:
    judged = sum(each.tolerance is not None for each in values)
    failed = sum(not each.ok for each in values)
    head = "".join(
        f"<th>{name}</th>" for name in ("quantity", "K", "M", "paper", "ours", "difference", "tolerance", "")
    )
    figures = (
        f'<figure><img src="fig{name}.png" alt="Fig. {name}">'
        f"<figcaption><b>Fig. {name}.</b> {escape(caption)}</figcaption></figure>"
        for name, caption in CAPTIONS.items()
    )
    return "\n".join(
        [
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{_TITLE}</title><style>{_STYLE}</style>',
            f"<h1>{_TITLE}</h1>",
            f"<p>K. M. Frahm and D. L. Shepelyansky (2023), beside ulamquest's default networks up to M = {max_M}.",
            f"{judged - failed} of {judged} values are within tolerance. Two of the paper's are corrected here: B is",
            "(0.85, 0.4) for K = 5 and 7, and the path for K = 2.5, M = 1600 has Erdős number and length 12.",
            'All numbers are in <a href="results.json">results.json</a>.</p>',
            f"<table><tr>{head}</tr>",
            *map(_row, values),
            "</table>",
            *figures,
            "</html>\n",
        ]
    )


def _row(value: Comparison) -> str:
    verdict = (
        ("–", "not judged") if value.tolerance is None else (f"{value.tolerance:.2g}", "ok" if value.ok else "off")
    )
    cells = (
        escape(value.quantity),
        f"{value.K:g}",
        value.M,
        f"{value.paper:g}",
        f"{value.ours:g}",
        f"{value.difference:+.4g}",
        *verdict,
    )
    return ("<tr>" if value.ok else '<tr class="off">') + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"
