"""The script that `workbook.sheets_of` runs. It imports nothing of ours, so as to start at once."""

import pickle
import sys
from io import BytesIO


def _limit_memory(most_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > most_bytes:
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, hard))


def _printable(title: str) -> str:
    return "".join(c if c.isprintable() or c == "\xa0" else "\ufffd" for c in title)


def main() -> None:
    sys.path.append(sys.argv[1])
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, name, most_cells, most_bytes = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    book, sheets = CalamineWorkbook.from_filelike(BytesIO(data)), {}
    for about in book.sheets_metadata:
        is_shown = (
            about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        )
        if is_shown if name is None else name == _printable(about.name):
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            if (last_row + 1) * (last_column + 1) > most_cells:
                raise MemoryError
            sheets[_printable(about.name)] = sheet.to_python(skip_empty_area=False)
    names = [about.name for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    pickle.dump((list(map(_printable, names)), sheets), sys.stdout.buffer)


if __name__ == "__main__":
    main()
