"""A workbook's sheets as rows of cells."""

import io
import re
import zipfile
from typing import Any

from poi_bayes.checks import InputError, choose
from poi_bayes.files.delimited import Rows

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_size(content: bytes, origin: str) -> None:
    """A small file can unpack to gigabytes, or put one cell a billion places from the rest."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{origin} unpacks to more than 1,000 MB, which is the limit.")
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as sheet:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            if extent:
                width = sum(
                    (letter - 64) * 26**place for place, letter in enumerate(extent[1][::-1])
                )
                if width * int(extent[2]) > MAX_CELLS:
                    raise InputError(f"{origin} spans more than {MAX_CELLS:,} cells, the limit.")


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A stored number is never in doubt, so it must not look like 1.234 thousand.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def sheets(content: bytes, origin: str, chosen: str | int | None) -> dict[str, Rows]:
    """The chosen sheet, by name or position; else every sheet that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(content, origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if chosen is not None:
            by_position = {str(place): name for place, name in enumerate(names, 1)}
            wanted = str(chosen) if str(chosen) in names else by_position.get(str(chosen), chosen)
            names = [choose("sheet", wanted, names)]
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError, NotImplementedError) as error:
        raise InputError(f"{origin} cannot be read as a workbook ({error}).") from None
    return {
        name: ((row, [_text(cell) for cell in cells]) for row, cells in enumerate(grid, 1))
        for name, grid in grids.items()
        if grid
    }
