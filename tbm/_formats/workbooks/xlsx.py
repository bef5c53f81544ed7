"""The sheets of an .xlsx workbook (ECMA-376, part 1, chapter 18)."""

import posixpath
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache, partial
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from ..._tables.cells import content
from ..._tables.grid import Area, Line
from .number_formats import BUILT_IN, formatter
from .pages import HIDDEN, STRUCK, UNSOLVED, Page, Pages, error

_TRUE = ("1", "true")
_COLUMNS = 1 << 14
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_MERGE = re.compile(rb"""mergeCell\s[^<>]*?ref=["']([A-Z]{1,3})([0-9]{1,9}):([A-Z]{1,3})([0-9]{1,9})""")


def xlsx_pages(archive: ZipFile) -> Pages:
    return _Book(archive).pages


class _Book:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        book, links = fromstring(self._read(main)), self._links(main)
        parts = dict(links.values())
        self._strings: list[object] = []
        self._unread = self._ended(parts["sharedStrings"], "}si") if "sharedStrings" in parts else iter(())
        # A program that writes formulas and cannot work them out saves a 0, and asks for this.
        self._stale = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
        from_1904 = any(each.get("date1904") in _TRUE for each in book.iterfind("{*}workbookPr"))
        self._styles = (
            _styles(fromstring(self._read(parts["styles"])), from_1904)
            if parts.get("styles", "").lower() in self._members
            else {}
        )
        self.pages: Pages = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            kind, path = links.get(next((to for key, to in sheet.items() if key.endswith("}id")), ""), ("", ""))
            if kind == "worksheet":
                self.pages[sheet.attrib["name"]] = partial(self._page, path, sheet.get("state", "visible") != "visible")

    def _open(self, path: str) -> IO[bytes]:
        """The case of a part's name does not matter."""
        return self._archive.open(self._members[path.lower()])

    def _read(self, path: str) -> bytes:
        with self._open(path) as file:
            return file.read()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in fromstring(self._read(posixpath.join(folder, "_rels", f"{name}.rels")))
        }

    def _page(self, path: str, hidden: bool) -> Page:
        """The merged cells are listed after the rows, so they take a pass of their own, which parses nothing."""
        height, filled, merged, rest = 0, 0, [], b""
        with self._open(path) as file:
            while text := rest + (block := file.read(1 << 20)):
                cut = text.rfind(b"</row>") + 6 if b"</row>" in text else text.rfind(b"<")
                text, rest = (text[:cut], text[cut:]) if block and cut > 0 else (text, b"")
                height += text.count(b"row>")
                filled += text.count(b"</v></c></row>") + text.count(b"</is></c></row>")
                for left, top, right, bottom in _MERGE.findall(text) if b"mergeCell" in text else ():
                    merged.append(Area(int(top), _place(left.decode()), int(bottom), _place(right.decode())))
        return Page(partial(self._lines, path, hidden), height, filled, merged)

    def _lines(self, path: str, hidden: bool) -> Iterator[Line]:
        number, unseen, plain = 0, bytearray(_COLUMNS), (float, False)
        for row in self._ended(path, "}row", "}col"):
            if "spreadsheetDrawing" in row.tag:
                continue  # it anchors a check box
            if row.tag.endswith("}col"):
                first, last = (min(max(int(row.attrib[end]), 1), _COLUMNS) for end in ("min", "max"))
                unseen[first - 1 : last] = bytes([row.get("hidden") in _TRUE]) * (last - first + 1)
                continue
            number, place, cells, marks = int(row.get("r", number + 1)), -1, {}, {}
            row_hidden = hidden or row.get("hidden") in _TRUE
            for cell in row:
                place = _place(at.rstrip("0123456789")) if (at := cell.get("r")) else place + 1
                show, struck = self._styles.get(cell.get("s", "0"), plain)
                if len(cell) and (value := self._value(cell, show)) is not None:
                    cells[place] = value
                    if struck or row_hidden or unseen[place]:
                        marks[place] = STRUCK if struck else HIDDEN
            if cells:
                yield Line(number, cells, 0, marks)

    def _value(self, cell: Element, show: Callable[[float], object]) -> object:
        kind, text, formula = cell.get("t", "n"), None, False
        for part in cell:
            if part.tag.endswith("}is"):
                return _text(part)
            if part.tag.endswith("}v"):
                text = part.text
            formula = formula or part.tag.endswith("}f")
        if formula and (text == "0" and self._stale if text else kind != "str" or self._stale):
            return UNSOLVED
        if not text:
            return None
        if kind == "s":
            return self._string(int(text))
        try:
            if kind in ("n", "d"):
                return show(float(text)) if kind == "n" else datetime.fromisoformat(text[:19])
        except ValueError:  # some programs leave out that a cell is text
            pass
        return error(text) if kind == "e" else text in _TRUE if kind == "b" else _unescaped(text)

    def _string(self, index: int) -> object:
        """They are read as far as needed, so that a header is found without them all."""
        while index >= len(self._strings) and (item := next(self._unread, None)) is not None:
            self._strings.append(_text(item))
        return self._strings[index]

    def _ended(self, path: str, *tags: str) -> Iterator[Element]:
        """Each such element once it is complete. It is then emptied, so that the part is never held whole."""
        with self._open(path) as file:
            for _, element in iterparse(file):
                if element.tag.endswith(tags):
                    yield element
                    element.clear()


def _styles(styles: Element, from_1904: bool) -> dict[str, tuple[Callable[[float], object], bool]]:
    """For each style: how it shows a number, and whether it strikes through."""
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILT_IN | {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in own}
    struck = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(each.get("val", "1") in _TRUE for each in font.iterfind("{*}strike"))
    }
    return {
        str(number): (formatter(codes.get(int(style.get("numFmtId", 0)), ""), from_1904), style.get("fontId") in struck)
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _text(item: Element) -> object:
    """Without the phonetic guides, which are in other elements."""
    runs = (each for part in item for each in (part if part.tag.endswith("}r") else (part,)))
    return _unescaped("".join([run.text or "" for run in runs if run.tag.endswith("}t")]))


def _unescaped(text: str) -> object:
    return content(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text)


@lru_cache(maxsize=_COLUMNS)
def _place(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"no column is called {letters[:20]}")
    return sum(26**n * (ord(letter) - 64) for n, letter in enumerate(reversed(letters))) - 1
