"""The keywords of the tools, as the engine describes its options."""

import json
from typing import Any, NamedTuple

from . import _native


class Option(NamedTuple):
    """One keyword. `kind` says what an item is, and `items` whether there is "one", a "fixed" number, or a list."""

    name: str
    kind: str
    items: str
    default: Any
    help: str
    choices: dict[str, str]

    @property
    def is_list(self) -> bool:
        return self.items in ("list", "repeated")

    def explained(self) -> str:
        """Its entry in a docstring, with a sentence or a choice on each line."""
        sentences = self.help.replace(". ", ".\n").splitlines()
        choices = [f'- "{name}": {meaning}' for name, meaning in self.choices.items()]
        return f"    {self.name}: " + "\n        ".join(sentences + choices)


def _variant(value: str | dict[str, Any]) -> str:
    """The name of a Rust enum's variant, which in JSON is an object if it has fields."""
    return value if isinstance(value, str) else next(iter(value))


def _option(described: dict[str, Any]) -> Option:
    kind = _variant(described["kind"])
    named = described["kind"]["choice"] if kind == "choice" else []
    choices = {choice["name"]: choice["meaning"] for choice in named}
    items = _variant(described["count"])
    return Option(described["name"], kind, items, described["default"], described["help"], choices)


def _own(name: str, help: str) -> Option:
    return Option(name, "own", "one", None, help, {})


# The options of each tool's spec, and those for "reading" and of the "style".
OPTIONS: dict[str, dict[str, Option]] = {
    tool: {option["name"]: _option(option) for option in options}
    for tool, options in json.loads(_native.keywords()).items()
}
READING = OPTIONS["reading"]
# These take halos in memory as well as a file of them.
CATALOGUES = ("catalogue", "circles")
# These say how a call runs and not what it draws, so no spec has them.
RUNNING = {
    option.name: option
    for option in [
        _own("threads", "The number of threads. The default is one for each core."),
        _own(
            "memory",
            "The most bytes of data that are kept to spare reading it again. The default is half of what is free.",
        ),
        _own("backend", 'Where to draw: "cpu", "gpu", or "auto" for a GPU if the same data is drawn many times.'),
        _own("adapter", "The GPU, by its number or a part of its name. The default is the quickest."),
        _own(
            "progress",
            "Whether to show progress, or a function of the stage and its fraction. "
            "The default is to show it on a terminal and in a notebook.",
        ),
    ]
}


def of(tool: str) -> dict[str, Option]:
    """All the keywords of a tool."""
    return OPTIONS.get(tool, {}) | READING | RUNNING
