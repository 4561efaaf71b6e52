"""The summary and the pictures as one HTML page that needs no other file, script or network."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from html import escape

from tvws_collector.outputs.summary import ChannelSummary, MapSummary, percent
from tvws_collector.survey.row_counts import RowCounts
from tvws_shared.text import printable

_MAX_BAD_ROWS = 200
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>TV white space survey</title>
<style>
  body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
         max-width: 75rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
  h2 { margin-top: 2.5rem; border-top: 1px solid #d0d7de; padding-top: 1.5rem }
  img { width: 100%; height: auto }
  .advice { border-left: 4px solid #d55e00; background: #fff6ec; padding: .6rem 1rem }
  .table { overflow-x: auto }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
  th, td { text-align: left; padding: .3rem 1.5rem .3rem 0; border-bottom: 1px solid #d0d7de }
  @media print { section { break-inside: avoid } }
</style>
<h1>TV white space survey</h1>
<p class="advice">This is advice made from measurements, not a licence to transmit. Where a
regulator requires an approved database, this is not one. Unknown means no.</p>"""


def render_report(summary: MapSummary, pictures: Mapping[int, bytes]) -> str:
    """`pictures` holds a PNG for each channel's number."""
    parts = [_HEAD, *(_tag("p", text) for text in (f"{summary.setting}.", *summary.notes))]
    parts.append(_overview(summary))
    for channel in summary.channels:
        parts += _channel(channel, pictures[channel.channel])
    parts.append(_tag("h2", "Files read"))
    for account in summary.inputs:
        parts += _file(account)
    return "\n".join([*parts, "</html>\n"])


def _overview(summary: MapSummary) -> str:
    headings = ("Channel", "MHz", "White", "Gray", "Black", "Unknown", "Highest MPEP", "Readings")
    rows = (
        (
            channel.channel,
            f"{channel.freq_mhz:g}",
            *(percent(share) for share in channel.spaces.values()),
            "none" if channel.best_mpep_dbm is None else f"{channel.best_mpep_dbm:.1f} dBm",
            f"{channel.used:,}",
        )
        for channel in summary.channels
    )
    return _table(headings, rows)


def _channel(channel: ChannelSummary, png: bytes) -> Iterator[str]:
    yield f"<section>{_tag('h2', channel.title)}"
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    yield f'<img alt="Map of channel {channel.channel}" src="{source}">'
    yield f"{_list(channel.describe())}</section>"


def _file(account: RowCounts) -> Iterator[str]:
    yield _tag("p", account.title)
    yield _list(account.details())
    if rows := [(row.line, row.cause, row.text) for row in account.bad_rows[:_MAX_BAD_ROWS]]:
        yield _table(("Line", "Fault", "Text"), rows)
    if len(account.bad_rows) > _MAX_BAD_ROWS:
        yield _tag("p", "More are listed in bad_rows.csv.")


def _table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(_tag("th", heading) for heading in headings)
    body = "\n".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f'<div class="table"><table><tr>{head}</tr>\n{body}</table></div>'


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(printable(str(text)))}</{name}>"
