"""The `Marks` of an .xls workbook, of which calamine gives only the values.

The file is a container of sectors ([MS-CFB]), with one stream of typed records ([MS-XLS]).
"""

from collections.abc import Iterator, Sequence
from struct import iter_unpack, unpack_from

from core.reading.formats.tables.cell_marks import Marks

_BOF, _EOF, _SHEET, _FORMAT, _STYLE, _ROW, _MERGED = 0x809, 0xA, 0x85, 0x41E, 0xE0, 0x208, 0xE5
_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _FLAG_OR_ERROR = 0x203, 0x27E, 0xBD, 0x6, 0x205
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_NO_SECTOR = 0xFFFFFFFA  # and above
_PERCENT = {9: "0%", 10: "0.00%"}  # built-in formats, which a file does not list


def xls_marks(data: bytes) -> list[Marks]:
    """In the order of the sheets."""
    stream, starts, styles, formats = _stream(data), [], [], dict(_PERCENT)
    wide = unpack_from("<H", stream, 4)[0] >= 0x600  # Excel 97 and later
    for kind, body in _records(stream, 0):
        if kind == _SHEET:
            starts.append(unpack_from("<I", body)[0])
        elif kind == _STYLE:
            styles.append(unpack_from("<H", body, 2)[0])
        elif kind == _FORMAT:
            text = body[5:] if wide else body[3:]
            code = "utf-16-le" if wide and body[4] & 1 else "latin-1"
            formats[unpack_from("<H", body)[0]] = text.decode(code, "replace")
    by_style = {at: formats[number] for at, number in enumerate(styles) if number in formats}
    return [_marks(stream, start, by_style) for start in starts]


def _marks(stream: bytes, start: int, formats: dict[int, str]) -> Marks:
    marks = Marks()
    for kind, body in _records(stream, start):
        if kind == _ROW and body[12] & 0x20:
            marks.hidden.add(unpack_from("<H", body)[0] + 1)
        elif kind == _MERGED:
            ranges = iter_unpack("<4H", body[2:])
            marks.merged += [(top + 1, bottom + 1, left) for top, bottom, left, _ in ranges]
        elif kind in (_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _FLAG_OR_ERROR):
            row, left = unpack_from("<HH", body)
            offsets = range(4, len(body) - 2, 6) if kind == _SHORT_NUMBERS else [4]
            for column, offset in enumerate(offsets, left):
                marks.formats[row + 1, column] = formats.get(unpack_from("<H", body, offset)[0], "")
            if kind == _FLAG_OR_ERROR and body[7]:
                marks.errors[row + 1, left] = _ERRORS.get(body[6], "#N/A")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                marks.errors[row + 1, left] = _ERRORS.get(body[8], "#N/A")
    return marks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without the parts within it, such as charts."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _stream(data: bytes) -> bytes:
    """The workbook's. A short one lies in small sectors, which fill the root's own stream."""
    size = 1 << unpack_from("<H", data, 30)[0]
    directory, _, shortest, small_table, _, more = unpack_from("<6I", data, 48)
    sectors = [data[at : at + size] for at in range(size, len(data), size)]
    index = _numbers(data[76:512])
    for _ in sectors:
        if more >= _NO_SECTOR:
            break
        *further, more = _numbers(sectors[more])
        index += further
    table = _numbers(b"".join(sectors[at] for at in index[: len(sectors)] if at < len(sectors)))
    entries = list(iter_unpack("<64sH50xII4x", _chain(sectors, table, directory)))
    streams = {name[: n - 2].decode("utf-16-le", "replace").lower(): at for name, n, *at in entries}
    first, length = streams.get("workbook") or streams["book"]
    if length < shortest:
        root = _chain(sectors, table, entries[0][2])
        table = _numbers(_chain(sectors, table, small_table))
        sectors = [root[at : at + 64] for at in range(0, len(root), 64)]
    return _chain(sectors, table, first)[:length]


def _chain(sectors: Sequence[bytes], following: Sequence[int], at: int) -> bytes:
    parts = list[bytes]()
    while at < len(sectors) and len(parts) < len(sectors):
        parts.append(sectors[at])
        at = following[at]
    return b"".join(parts)


def _numbers(data: bytes) -> list[int]:
    return list(unpack_from(f"<{len(data) // 4}I", data))
