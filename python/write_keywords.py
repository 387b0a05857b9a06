"""Writes `package/myria/_keywords.py` from the options of the installed package, for type checkers and editors."""

import textwrap
from pathlib import Path

from myria._options import CATALOGUES, OPTIONS, Option

PATH = Path(__file__).with_name("package") / "myria" / "_keywords.py"
WIDTH = 120
HEAD = '''"""The types of the keywords. `write_keywords.py` makes this file from the engine's options."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ._types import End, FoundHalos, Lassos, Numbers, Path, Quantity, Running, Said, Settings
'''
# The type of one item of each kind.
ITEMS = {
    **dict.fromkeys(["flag", "switch", "yes_or_no"], "bool"),
    **dict.fromkeys(["text", "scale", "colour_map", "colour", "projection"], "str"),
    "levels": "float | Numbers | Sequence[str] | str",
    "limit": "float | str",
    **dict.fromkeys(["whole", "id"], "int"),
    "number": "float",
    "length": "float | str | Quantity",
    "word": "str | float",
    "column": "str | int",
    "path": "Path",
    "end": "End",
    "setting": "Mapping[str, Said] | str",
    "sides": "float | Numbers",
    "bandwidth": 'float | Numbers | Literal["scott", "silverman"]',
    "block": "Sequence[int]",
    "centre": "Numbers | str",
    "particle_type": "int | str",
}
# The types of lists that are more than an item or a sequence of items.
LISTS = {"setting": "Settings", "sequence": "Settings", "polygon": "Lassos", "number": "float | Numbers"}
ARRAYS = {
    "number": "Numbers",
    "length": "Numbers | Sequence[float | str | Quantity] | Quantity",
    "limit": "Numbers | Sequence[float | str] | str",
    "end": "Sequence[End] | Numbers",
}


def annotation(option: Option) -> str:
    if option.is_list and option.kind in LISTS:
        return LISTS[option.kind]
    if option.name in CATALOGUES:
        return "Path | FoundHalos"
    names = ", ".join(f'"{name}"' for name in option.choices)
    item = f"Literal[{names}]" if names else ITEMS[option.kind]
    if option.is_list:
        return f"{item} | Sequence[{item}]"
    if option.items == "fixed":
        return ARRAYS.get(option.kind, f"Sequence[{item}]")
    return item


def entry(option: Option) -> str:
    """`None` always stands for the default."""
    text = f'"""{option.help}"""'
    lines = textwrap.wrap(text, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4, break_on_hyphens=False)
    return "\n".join([f"    {option.name}: {annotation(option)} | None", *lines])


def typed_dict(name: str, base: str, options: list[Option]) -> str:
    return "\n".join([f"class {name}({base}, total=False):", *map(entry, options)]) + "\n"


def source() -> str:
    tools = dict(OPTIONS)
    reading = tools.pop("reading")
    style = tools.pop("style")
    classes = [typed_dict("Reading", "Running", [*reading.values()])]
    classes.append(typed_dict("Figure", "Reading", [*style.values()]))
    for tool, options in tools.items():
        own = [option for name, option in options.items() if name not in style]
        classes.append(typed_dict(tool.title(), "Reading" if len(own) == len(options) else "Figure", own))
    return "\n\n".join([HEAD, *classes])


if __name__ == "__main__":
    PATH.write_text(source(), encoding="utf-8")
