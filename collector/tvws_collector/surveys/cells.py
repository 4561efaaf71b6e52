"""Text in CSV cells: a leading apostrophe keeps a spreadsheet from running it as a formula."""

_SPECIAL_STARTS = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")  # noqa: RUF001


def text_cell(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(_SPECIAL_STARTS) else text


def from_text_cell(cell: str) -> str:
    """Undo `text_cell`, and trim the spaces that people leave around a cell."""
    cell = cell.strip()
    marked = cell.startswith("'") and cell[1:].lstrip().startswith(_SPECIAL_STARTS)
    return cell[1:] if marked else cell
