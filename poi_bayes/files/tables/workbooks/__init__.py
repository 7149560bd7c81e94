"""A workbook's sheets as rows of cells."""

import io
import math
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from poi_bayes.checks import InputError, choose
from poi_bayes.files.tables.delimited import Rows

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000

_FILLED = re.compile(rb'<c r="(\w+)"[^>]*(?<!/)><[vfi]')
_BROKEN = re.compile(
    rb'<c r="(\w+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _place(reference: bytes) -> tuple[int, int]:
    """A reference such as B3 as a row and a column, each from 1."""
    letters = reference.rstrip(b"0123456789")
    column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return int(reference[len(letters) :]), column


def _inspect(content: bytes, origin: str) -> dict[str, list[tuple[int, int]]]:
    """Check the size, and find the errors and uncalculated formulas, which read as empty."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{origin} unpacks to more than 1,000 MB, which is the limit.")
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {item.get("Id"): item.get("Target", "") for item in relations}
        broken = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            markup = archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
            # One stray value far from the rest would make a grid of billions of cells.
            extent = re.search(rb'<dimension ref="\w+:(\w+)"', markup)
            if extent and math.prod(_place(extent[1])) > MAX_CELLS:
                filled = [_place(cell) for cell in _FILLED.findall(markup)]
                if math.prod(map(max, zip(*filled, strict=True))) > MAX_CELLS:
                    raise InputError(f"{origin} spans more than {MAX_CELLS:,} cells, the limit.")
            broken[sheet.get("name", "")] = [_place(cell) for cell in _BROKEN.findall(markup)]
        return broken


def _marked(grid: list[list[Any]], broken: list[tuple[int, int]]) -> list[list[Any]]:
    for row, column in broken:
        grid += [[] for _ in range(row - len(grid))]
        grid[row - 1] += [""] * (column - len(grid[row - 1]))
        grid[row - 1][column - 1] = "#N/A (an error, or a formula with no saved value)"
    return grid


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A stored number is never in doubt, so it must not look like 1.234 thousand.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def sheets(content: bytes, origin: str, chosen: str | int | None) -> dict[str, Rows]:
    """The chosen sheet, by name or position; else every sheet that holds anything."""
    from python_calamine import CalamineWorkbook

    try:
        broken = _inspect(content, origin) if content.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if chosen is not None:
            by_position = {str(place): name for place, name in enumerate(names, 1)}
            wanted = str(chosen) if str(chosen) in names else by_position.get(str(chosen), chosen)
            names = [choose("sheet", wanted, names)]
        grids = {
            name: _marked(
                book.get_sheet_by_name(name).to_python(skip_empty_area=False), broken.get(name, [])
            )
            for name in names
        }
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zip, zlib, XML or calamine.
        raise InputError(f"{origin} cannot be read as a workbook ({error}).") from None
    return {
        name: ((row, [_text(cell) for cell in cells]) for row, cells in enumerate(grid, 1))
        for name, grid in grids.items()
        if grid
    }
