"""Writes `docs/options.md` from the program's help, which is made from the one description of each option.

It asks the program that the package installs, or the one whose path is its argument.
"""

import re
import subprocess
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

PATH = Path(__file__).parents[1] / "docs" / "options.md"
PROGRAM = Path(sys.executable).with_name("myria")
WIDTH = 120
# An option that this many commands have, with the same help, is listed once for all of them.
SHARED_BY = 4
HEAD = """<!-- python/write_reference.py makes this page. To change it, change the options' doc comments. -->

# Options

This page lists every option of the program. `myria COMMAND --help` has the same text, with examples and with the
options that cannot be used together.

In [Python](python.md#tools) and in [spec files](program.md#spec-files), an option that says what to read or draw has
the same name with underscores: `--log-x` is `log_x`.
"""


class Option(NamedTuple):
    """`usage` is the flag with its placeholder, and `heading` the part of the help that it stands in."""

    heading: str
    usage: str
    meaning: str

    @property
    def flag(self) -> str:
        return re.split(r"[ ,\[]", self.usage)[0]


class Command(NamedTuple):
    name: str
    about: str
    usage: str
    options: list[Option]


def help_of(program: Path, *words: str) -> str:
    return subprocess.check_output([program, *words, "--help"], encoding="utf-8")


def sections(text: str) -> dict[str, str]:
    """The indented text under each heading of a help."""
    _, *parts = re.split(r"^(\S.*):\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2]))


def sentence(text: str) -> str:
    return " ".join(text.split()).rstrip(".") + "."


def meaning(text: str) -> str:
    """The paragraphs of one option's help as one, with the default last."""
    prose: list[str] = []
    defaults: list[str] = []
    for paragraph in re.split(r"\n\s*\n", textwrap.dedent(text).strip()):
        if paragraph.startswith("Possible values:"):
            choices = [choice.split(":", 1) for choice in paragraph.split("\n- ")[1:]]
            prose += [f"<br>`{name}`: {sentence(what)}" for name, what in choices]
            continue
        paragraph = " ".join(paragraph.split())
        paragraph = re.sub(r"\[possible values: (.*?)\]", r"It is one of \1.", paragraph)
        paragraph = re.sub(r"It cannot be used with -.*", "", paragraph)
        if default := re.search(r"\[default: (.*?)\]", paragraph):
            defaults.append(f"<br>Default: {sentence(default[1])}")
            paragraph = paragraph.replace(default[0], "")
        if paragraph.strip():
            prose.append(sentence(paragraph))
    return re.sub(r"(?<![`\w-])--[a-z][a-z-]*", r"`\g<0>`", " ".join(prose + defaults))


def options_under(heading: str, text: str) -> list[Option]:
    """A flag or an argument is indented by at most 6 spaces, and its help by 10."""
    _, *parts = re.split(r"^ {2,6}([-<\[].*)\n", text, flags=re.MULTILINE)
    options = [
        Option(heading, re.sub("[<>]", "", usage), meaning(help)) for usage, help in zip(parts[::2], parts[1::2])
    ]
    return [option for option in options if option.flag != "-h"]


def command(program: Path, name: str) -> Command:
    text = help_of(program, name)
    about, _, rest = text.partition("\n\nUsage: ")
    usage = re.sub("[<>]", "", rest.splitlines()[0])
    parts = {heading: part for heading, part in sections(rest).items() if heading != "Examples"}
    options = [option for heading, part in parts.items() for option in options_under(heading, part)]
    return Command(name, sentence(about), usage, options)


def table(options: Iterable[Option]) -> str:
    def row(option: Option) -> str:
        cells = [f"`{option.usage}`", option.meaning]
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join(["| option | meaning |", "|---|---|", *map(row, options)])


def by_heading(options: Iterable[Option]) -> dict[str, list[Option]]:
    groups: dict[str, list[Option]] = {}
    for option in options:
        groups.setdefault(option.heading, []).append(option)
    return groups


def title(heading: str) -> str:
    """The title of a shared section, without the heading's remark in brackets."""
    return heading.partition(" (")[0]


def link(text: str) -> str:
    return f"[{text}](#{text.lower().replace(' ', '-')})"


def flags(options: Iterable[Option]) -> str:
    return ", ".join(f"`{option.flag}`" for option in options)


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def shared_groups(command: Command, shared: dict[str, list[Option]]) -> str:
    """Links to the groups of shared options that a command takes, with the flags if it takes only some of a group."""
    links = []
    for heading, options in shared.items():
        taken = [option for option in options if option in command.options]
        if taken:
            links.append(link(title(heading)) + ("" if taken == options else f" ({flags(taken)})"))
    return f"It also takes the shared options under {', '.join(links)}."


def describe(command: Command, shared: dict[str, list[Option]], listed_under: dict[Option, str]) -> list[str]:
    """The blocks of a command's section. `listed_under` has the first command of each option that is not shared."""
    blocks = [f"## {command.name}", wrapped(f"`{command.usage}`: {command.about}")]
    own = [option for option in command.options if listed_under.get(option) == command.name]
    arguments = [option for option in own if option.heading in ("Arguments", "Options")]
    if arguments:
        blocks.append(table(arguments))
    for heading, options in by_heading(option for option in own if option not in arguments).items():
        blocks += [f"**{heading}**", table(options)]
    borrowed: dict[str, list[Option]] = {}
    for option in command.options:
        if option in listed_under and option not in own:
            borrowed.setdefault(listed_under[option], []).append(option)
    sentences = [f"As in {link(other)}: {flags(options)}." for other, options in borrowed.items()]
    return [*blocks, wrapped(" ".join([*sentences, shared_groups(command, shared)]))]


def source(program: Path = PROGRAM) -> str:
    names = re.findall(r"^  (\w+)", sections(help_of(program))["Commands"], re.MULTILINE)
    commands = [command(program, name) for name in names if name != "help"]
    uses = Counter(option for command in commands for option in command.options)
    is_shared = {option: count >= SHARED_BY and option.heading != "Options" for option, count in uses.items()}
    shared = dict(sorted(by_heading(option for option in uses if is_shared[option]).items()))
    listed_under: dict[Option, str] = {}
    for each in commands:
        for option in each.options:
            if not is_shared[option]:
                listed_under.setdefault(option, each.name)

    blocks = [HEAD.rstrip()]
    blocks.append(wrapped("Commands: " + ", ".join(link(command.name) for command in commands) + "."))
    blocks.append(wrapped("Shared options: " + ", ".join(link(title(heading)) for heading in shared) + "."))
    for each in commands:
        blocks += describe(each, shared, listed_under)
    blocks.append("## Shared options")
    for heading, options in shared.items():
        blocks += [f"### {title(heading)}", table(options)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    program = Path(sys.argv[1]) if len(sys.argv) > 1 else PROGRAM
    PATH.write_text(source(program), encoding="utf-8")
