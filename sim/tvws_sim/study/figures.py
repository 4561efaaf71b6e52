"""The look of the study's pictures, and how they are saved."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's, which colour-blind people can tell apart.
BLUE, SKY, ORANGE, RED, PINK, GREEN = (
    "#0072b2",
    "#56b4e9",
    "#e69f00",
    "#d55e00",
    "#cc79a7",
    "#009e73",
)
GREY = "#59636e"


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100)
    with Image.open(drawn) as picture:
        picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
