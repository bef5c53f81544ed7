"""A picture as a file. Importing this does not import matplotlib."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path, replacing
from .._model.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CHART_SIZE = 9, 7  # inches
_DOTS_PER_INCH = 110  # the smallest type of a drawing stays legible on a screen


def require_matplotlib(error: type[Exception] = ImportError) -> None:
    if find_spec("matplotlib") is None:
        raise error("pictures need matplotlib: install it, or the plot extra of tbm-solver")


def image_format(path: PathLike) -> str:
    require_matplotlib(MarketError)
    return checks.one_of(as_path(path).suffix.lower(), (".png", ".svg", ".pdf", ".jpg"), "kind of picture")[1:]


def save_picture(result: Result, path: PathLike) -> None:
    """Without pyplot, so without a display."""
    from matplotlib.figure import Figure

    from .drawing import compose, draw, stage

    scene = compose(result.market, result)
    figure = Figure()
    draw(scene, stage(figure, scene))
    _save(figure, path)


def save_axes(draw: Callable[["Axes"], object], path: PathLike) -> None:
    from matplotlib.figure import Figure

    figure = Figure(CHART_SIZE, layout="constrained")
    draw(figure.add_subplot())
    _save(figure, path)


def _save(figure: "Figure", path: PathLike) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=image_format(path), dpi=_DOTS_PER_INCH)
