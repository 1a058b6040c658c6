"""Colours for the cells of a heat map, and for its scale."""

from dataclasses import dataclass

LESS, SAME, MORE = "#17597f", "#9aa5ad", "#c4631c"
BLUE, RED, GREEN, ORANGE = (23, 89, 127), (165, 40, 30), (30, 110, 60), (214, 125, 45)


@dataclass(frozen=True)
class Cell:
    text: str
    style: str
    marked: bool = False


def tint(colour: tuple[int, int, int], strength: float) -> str:
    return "#" + "".join(f"{round(255 + (part - 255) * strength):02x}" for part in colour)


def scale(colour: tuple[int, int, int]) -> list[str]:
    return [tint(colour, step / 4) for step in range(5)]


def shade(colour: tuple[int, int, int], strength: float) -> str:
    return f"background:{tint(colour, strength)};color:{'#fff' if strength > 0.68 else '#111'}"
