"""Fonts that can draw the users' names."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font


def families_for(names: Iterable[str]) -> list[str]:
    """The usual family, and then others for the characters that it lacks. matplotlib falls back glyph by glyph."""
    families = list(rcParams["font.family"])
    missing = {char for name in names if not name.isascii() for char in name if char.isprintable()}
    for family in families if missing else ():
        missing -= _drawn(font_manager.findfont(font_manager.FontProperties(family=[family])), missing)
    if missing:
        _add_new_fonts()
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: (font.weight != 400, "Mono" in font.name, font.name)):
        # A font of last resort has a box for every character.
        if (
            missing
            and "lastresort" not in font.name.lower().replace(" ", "")
            and (found := _drawn(font.fname, missing))
        ):
            families.append(font.name)
            missing -= found
    return families


def _drawn(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {char for char in characters if font.scalable and font.get_char_index(ord(char))}


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once, when it is first used, and misses those installed since."""
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)
