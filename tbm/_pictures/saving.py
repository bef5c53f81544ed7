"""A picture as a file. Importing this does not import matplotlib."""

from importlib.util import find_spec

from .._common import checks
from .._common.errors import MarketError
from .._common.files import PathLike, as_path, replacing
from .._model.results.result import Result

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
    with replacing(path) as file:
        figure.savefig(file, format=image_format(path), dpi=_DOTS_PER_INCH)
