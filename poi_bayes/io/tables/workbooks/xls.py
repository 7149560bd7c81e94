"""Errors and uncalculated formulas in an Excel 97 workbook."""

import io

from poi_bayes.io.tables.workbooks.survey import Survey


def surveys(content: bytes) -> dict[str, Survey]:
    import xlrd

    found = {}
    for sheet in xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets():
        survey = found[sheet.name] = Survey()
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    survey.mark(row + 1, column + 1, xlrd.error_text_from_code[cell.value])
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    # Libraries that cannot calculate store empty text as a formula's result.
                    survey.mark(row + 1, column + 1)
    return found
