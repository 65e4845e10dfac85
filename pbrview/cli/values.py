"""Parsers for the values of options, as click parameter types."""

import math
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pbrview import checks
from pbrview.errors import UsageError

if TYPE_CHECKING:
    from pbrview.formats.view.description import Addition
    from pbrview.scene.light import Light

LIGHT_EXAMPLE = "spot:position=0,2,2:direction=0,-1,-1:intensity=20:color=#ffeedd"
_SWITCHES = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}


class ParsedType(click.ParamType):
    """An option's type, from a function that raises `UsageError`."""

    def __init__(self, metavar: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = metavar, parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(str(error), param, ctx)


def numbers(text: str, *counts: int) -> tuple[float, ...]:
    """Finite numbers between commas; there must be one of `counts` of them."""
    try:
        values = tuple(float(part) for part in text.strip().strip("()[]").split(","))
    except ValueError:
        values = ()
    if len(values) not in counts or not all(map(math.isfinite, values)):
        wanted = "a number" if counts == (1,) else f"{' or '.join(map(str, counts))} numbers with commas between them"
        raise UsageError(f"expected {wanted}, not {text!r}")
    return values


def size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[xX×,]\s*([0-9]{1,9})\s*)?", text)):
        raise UsageError(f"expected a width and a height, such as 1280x720, not {text!r}")
    return int(match[1]), int(match[2] or match[1])


def exposure(text: str) -> float | str:
    return "auto" if text.strip().lower() == "auto" else checks.number("it", numbers(text, 1)[0], -40, 40)


def focus(text: str) -> float | tuple[float, ...]:
    """A distance, or a point."""
    given = numbers(text, 1, 3)
    return checks.vector("it", given, 3, -1e30, 1e30) if len(given) > 1 else checks.number("it", given[0], 1e-30, 1e30)


def color(text: str) -> checks.Vec3:
    """Linear RGB, from `#rrggbb` (sRGB) or from linear `R,G,B`."""
    return checks.color("a colour", numbers(text, 3) if "," in text else text)


def light(text: str) -> "Light":
    """`KIND[:FIELD=VALUE]...`, with the fields of `Light`, and `target` for a direction."""
    from pbrview.scene.light import Light

    kind, *parts = text.split(":")
    known = [field.name for field in fields(Light) if field.name != "kind"] + ["target"]
    given: dict[str, Any] = {}
    try:
        for part in parts:
            name, equals, value = part.partition("=")
            name = checks.choice("a light's field", name.lower().replace("-", "_").replace("colour", "color"), known)
            if name in given or not equals:
                raise UsageError(f"{name} needs exactly one value")
            given[name] = _light_value(name, value)
        if "target" in given:
            if "direction" in given:
                raise UsageError("a light takes a direction or a target, not both")
            start = given.get("position", (0, 0, 0))
            given["direction"] = tuple(b - a for a, b in zip(start, given.pop("target"), strict=True))
        result = Light(kind, **given)
        if result.inner_angle > result.outer_angle:
            raise UsageError("inner_angle must not be greater than outer_angle")
    except UsageError as error:
        raise UsageError(f"{error}; an example is {LIGHT_EXAMPLE}") from None
    return result


def addition(text: str) -> "Addition":
    """`MODEL[:FIELD=VALUE]...`. The path may have colons of its own."""
    from pbrview.formats.view.description import Addition

    name, *parts = re.split(r":(translation|rotation|scale)=", text)
    given = {"translation": "0,0,0", "rotation": "0,0,0,1", "scale": "1"} | dict(
        zip(parts[::2], parts[1::2], strict=True)
    )
    if ":" in "".join(given.values()) or not name:
        raise UsageError(f"expected MODEL[:translation=X,Y,Z][:rotation=X,Y,Z,W][:scale=S], not {text!r}")
    place = (
        *numbers(given["translation"], 3),
        *numbers(given["rotation"], 4),
        *(numbers(given["scale"], 1, 3) * 3)[:3],
    )
    return Addition(model=Path(name).absolute(), place=place)


def _light_value(name: str, text: str) -> Any:
    match name:
        case "position" | "direction" | "target":
            return numbers(text, 3)
        case "size":
            return (numbers(text.lower().replace("x", ","), 1, 2) * 2)[:2]
        case "color":
            return color(text)
        case "shadows":
            return _SWITCHES[checks.choice(name, text, _SWITCHES)]
        case "name":
            return text
    return numbers(text, 1)[0]


def number(metavar: str = "X", low: float = -math.inf, high: float = math.inf) -> ParsedType:
    return ParsedType(metavar, lambda text: checks.number("it", numbers(text, 1)[0], low, high))


def whole(low: float, high: float) -> ParsedType:
    def parse(text: str) -> int:
        return checks.integer("it", int(text) if re.fullmatch(r"\s*[-+]?[0-9]{1,18}\s*", text) else text, low, high)

    return ParsedType("N", parse)


def vector(metavar: str, *counts: int) -> ParsedType:
    return ParsedType(metavar, lambda text: numbers(text, *counts))


def choice(choices: tuple[str, ...]) -> ParsedType:
    """Hyphens may stand for underscores, as they do in the names of options."""
    metavar = "|".join(choices) if len(choices) < 5 else "NAME"
    return ParsedType(metavar, lambda text: checks.choice("it", text.replace("-", "_"), choices))
