"""Saves sheets, each a list of rows, in every form that is read. None of it shares code with the product."""

import csv
import struct
import zipfile

import numpy as np
import openpyxl
import xlwt
from odf import opendocument, style, table, text

import cat
from tests.support.bench import exact


def as_xlsx(path, sheets, hidden=(), change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for (row, column), cell in _cells(rows).items():
            sheet.cell(row + 1, column + 1, cell)
    change(book)
    book.save(path := path.with_suffix(".xlsx"))
    return path


def as_xls(path, sheets, hidden=()):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = title in hidden
        for (row, column), cell in _cells(rows).items():
            sheet.row(row).set_cell_error(column, "#N/A!") if cell == "#N/A" else sheet.write(row, column, cell)
    book.save(path := path.with_suffix(".xls"))
    return path


def as_ods(path, sheets, hidden=()):
    book = opendocument.OpenDocumentSpreadsheet()
    book.automaticstyles.addElement(hiding := style.Style(name="hiding", family="table"))
    hiding.addElement(style.TableProperties(display="false"))
    for title, rows in sheets.items():
        book.spreadsheet.addElement(
            sheet := table.Table(name=title, **{"stylename": hiding} if title in hidden else {})
        )
        above = before = -1
        for (row, column), cell in sorted(_cells(rows).items()):
            if row > above + 1:
                sheet.addElement(gap := table.TableRow(numberrowsrepeated=row - above - 1))
                gap.addElement(table.TableCell())
            if row > above:
                sheet.addElement(line := table.TableRow())
                above, before = row, -1
            if column > before + 1:
                line.addElement(table.TableCell(numbercolumnsrepeated=column - before - 1))
            kind = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": repr(cell)}
            line.addElement(element := table.TableCell(**kind))
            element.addElement(text.P(text=str(cell)))
            before = column
    book.save(path := path.with_suffix(".ods"))
    return path


def as_xlsb(path, sheets, hidden=()):
    """No library writes this form, so these are the fewest records of [MS-XLSB] that make a workbook."""

    def record(kind, content=b""):
        def varying(number):
            return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varying(number >> 7)

        return varying(kind) + varying(len(content)) + content

    def wide(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed, links = b"", ""
    with zipfile.ZipFile(path := path.with_suffix(".xlsb"), "w") as archive:
        for number, (title, rows) in enumerate(sheets.items(), 1):
            listed += record(156, struct.pack("<II", title in hidden, number) + wide(f"rId{number}") + wide(title))
            links += f'<Relationship Id="rId{number}" Type="{kind}/worksheet" Target="worksheets/sheet{number}.bin"/>'
            cells, above = _cells(rows), -1
            last_row, last_column = (max(place[axis] for place in cells) for axis in (0, 1))
            data = record(129) + record(148, struct.pack("<4I", 0, last_row, 0, last_column)) + record(145)
            for (row, column), cell in sorted(cells.items()):
                data += record(0, struct.pack("<I", row) + bytes(13)) * (row > above)
                start, above = struct.pack("<II", column, 0), row
                if cell == "#N/A":
                    data += record(3, start + b"\x2a")
                else:
                    data += (
                        record(6, start + wide(cell))
                        if isinstance(cell, str)
                        else record(5, start + struct.pack("<d", cell))
                    )
            archive.writestr(f"xl/worksheets/sheet{number}.bin", data + record(146) + record(130))
        archive.writestr("xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(132))
        package = (
            '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{}</Relationships>'
        )
        archive.writestr("xl/_rels/workbook.bin.rels", package.format(links))
        main = f'<Relationship Id="rId1" Type="{kind}/officeDocument" Target="xl/workbook.bin"/>'
        archive.writestr("_rels/.rels", package.format(main))
    return path


def as_folder(path, sheets, delimiter=",", encoding="utf-8"):
    """With semicolons, numbers get decimal commas."""
    path.mkdir(parents=True)
    for title, rows in sheets.items():
        width = max(map(len, rows))
        with (path / f"{title}.csv").open("w", newline="", encoding=encoding) as file:
            for row in rows:
                if delimiter == ";":
                    row = [repr(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row]
                csv.writer(file, delimiter=delimiter).writerow([*row, *[""] * (width - len(row))])
    return path


def as_zip(path, sheets):
    folder = as_folder(path, sheets)
    with zipfile.ZipFile(path := path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, f"export/{file.name}")
        archive.writestr("__MACOSX/export/._sites.csv", b"\0\5")
    return path


WORKBOOKS = (as_xlsx, as_xls, as_ods, as_xlsb)


def files(folder, **contents):
    """`sites="..."` is sites.csv, and `a_txt="..."` a.txt."""
    folder.mkdir(exist_ok=True)
    for name, content in contents.items():
        stem, _, suffix = name.rpartition("_")
        file = f"{stem}.{suffix}" if suffix in ("txt", "toml") else f"{name}.csv"
        (folder / file).write_text(content, encoding="utf-8")
    return folder


def optimum(source, **options):
    problem = source if hasattr(source, "model") else cat.read(source, **options)
    return problem.model.reported(exact(problem).cost)


def by_name(model):
    """Every number of a model, by the names of its column and row, so that their order does not count."""
    columns, rows = model.column_names(np.arange(model.width)), model.row_names(np.arange(model.height))
    matrix, numbers = model.matrix.tocoo(), {}
    for what, names in [
        ("cost", columns),
        ("lower", columns),
        ("upper", columns),
        ("row_lower", rows),
        ("row_upper", rows),
    ]:
        numbers |= {(what, name): value for name, value in zip(names, getattr(model, what), strict=True)}
    entries = zip(*matrix.coords, matrix.data, strict=True)
    return numbers | {(rows[row], columns[column]): value for row, column, value in entries}


def _cells(rows):
    """`rows` may also be a dictionary of cells by row and column."""
    if isinstance(rows, dict):
        return rows
    return {(row, at): cell for row, own in enumerate(rows) for at, cell in enumerate(own) if cell not in (None, "")}
