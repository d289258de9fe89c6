"""Make the API reference from the docstrings. The pages nbs/reference/api*.ipynb call this."""

import ast
import contextlib
import doctest
import inspect
import io
import re
import textwrap
from functools import cached_property
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Image, Markdown, display

import survsys as ss

WIDTH = 100
MOST_ROWS = 12  # A longer table is shown by its ends.
NOT_CONSTRUCTED = (ss.Lifetime, ss.System)  # Nor is a result, which has an Attributes section.

# A name is on the first page whose pattern matches "<module> <name>".
PAGES = {
    "api_figures": r".* \w+\.(plot|report)",
    "api_predictions": r"analysis\.result (?!.*nobs)",
    "api_lifetimes": r"lifetimes\.(?!.*FitWarning)",
    "api_systems": r"systems\.",
    "api_records": r"(data|reading)\.",
    "api_studies": r"(simulation|decisions|analysis\.studies)",
    "api_posterior": r"(analysis\.posterior|uncertainty\.priors)",
    "api_fitting": r"",
}


class Entry(NamedTuple):
    """A public function, class, method or property, under the name that the reference gives it."""

    name: str
    item: Any  # For a property, the function behind it.
    is_property: bool = False

    @property
    def page(self) -> str:
        """The page that it is on."""
        place = f"{self.item.__module__.removeprefix('survsys.')} {self.name}"
        return next(page for page, pattern in PAGES.items() if re.match(pattern, place))

    @property
    def anchor(self) -> str:
        """Its heading's identifier."""
        return self.name.replace(".", "-")

    @property
    def link(self) -> str:
        """Where it is, from another page of the reference."""
        return f"{self.page}.ipynb#{self.anchor}"

    @property
    def sections(self) -> dict[str, str]:
        """The docstring's text under each heading; that before the first is under ""."""
        parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(self.item.__doc__ or ""))
        return dict(zip(["", *parts[1::2]], map(str.strip, parts[::2])))

    @property
    def signature(self) -> inspect.Signature | None:
        """How users call it, without annotations; None if they do not."""
        if self.is_property or self.item in NOT_CONSTRUCTED or "Attributes" in self.sections:
            return None
        if inspect.isclass(self.item) and issubclass(self.item, Warning):
            return None
        arguments = inspect.signature(self.item).parameters.values()
        return inspect.Signature(
            [p.replace(annotation=p.empty) for p in arguments if p.name != "self"]
        )


def public_entries() -> dict[str, Entry]:
    """Everything public, by name. An inherited member is listed once, under the first class."""
    entries: dict[str, Entry] = {}
    for name in ss.__all__:
        item = getattr(ss, name)
        if inspect.ismodule(item):
            found = [Entry(f"{name}.{member}", getattr(item, member)) for member in item.__all__]
        else:
            found = [Entry(name, item), *members_of(name, item)]
        listed = [entry.item for entry in entries.values()]
        entries |= {entry.name: entry for entry in found if entry.item not in listed}
    return entries


def members_of(name: str, item: Any) -> list[Entry]:
    """A class's public methods and properties, in the order of their definition."""
    found = {}
    for base in reversed(getattr(item, "__mro__", ())):
        if base.__module__.startswith("survsys"):
            found |= {key: value for key, value in vars(base).items() if not key.startswith("_")}
    members = []
    for key, value in found.items():
        if isinstance(value, property):
            members.append(Entry(f"{name}.{key}", value.fget, is_property=True))
        elif isinstance(value, cached_property):
            members.append(Entry(f"{name}.{key}", value.func, is_property=True))
        elif inspect.isfunction(value):
            members.append(Entry(f"{name}.{key}", value))
    return members


ENTRIES = public_entries()


def fields(section: str) -> list[tuple[str, str, str]]:
    """The names, the type and the description of each item in a numpy-style section."""
    found = []
    for item in re.split(r"\n(?=\S)", section) if section else ():
        head, _, description = item.partition("\n")
        names, _, kind = head.partition(" : ")
        found.append((names, kind, textwrap.dedent(description)))
    return found


def run_example(entry: Entry) -> tuple[str, list[bytes]]:
    """Run its example in an empty folder. Gives the session as text, and its figures as PNG."""
    namespace = {"ss": ss, "np": np, "pd": pd}
    session = io.StringIO()
    with (
        TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(session),
        np.printoptions(legacy="1.25"),  # 0.5, and not np.float64(0.5).
        pd.option_context("display.width", WIDTH, "display.max_columns", None),
        pd.option_context("display.max_rows", MOST_ROWS, "display.min_rows", MOST_ROWS // 2),
    ):
        for step in doctest.DocTestParser().get_examples(entry.sections["Examples"]):
            print(">>>", step.source.rstrip().replace("\n", "\n... "))
            if not isinstance(ast.parse(step.source).body[0], ast.Expr):
                exec(step.source, namespace)
                continue
            value = eval(step.source, namespace)
            if value is not None and not isinstance(value, plt.Axes | plt.Figure):
                print(repr(value))
    figures = []
    for number in plt.get_fignums():
        plt.figure(number).savefig(png := io.BytesIO(), format="png", dpi=80)
        figures.append(png.getvalue())
    plt.close("all")
    return session.getvalue(), figures


def linked(text: str, entry: Entry) -> str:
    """`text`, with a link on each name of another function, class or method."""
    owner = entry.name.partition(".")[0]
    arguments = entry.signature.parameters if entry.signature else ()

    def link(quoted: re.Match[str]) -> str:
        name = quoted[1]
        target = ENTRIES.get(f"{owner}.{name}") or ENTRIES.get(name)
        if target is None or target is entry or target.is_property or name in arguments:
            return quoted[0]
        return f"[{quoted[0]}]({target.link})"

    return re.sub(r"`([^`]+)`", link, text)


def described(entry: Entry) -> str:
    """Its heading, its signature and every section but the example, as Markdown."""
    owner = ENTRIES.get(entry.name.rpartition(".")[0])
    level = "###" if owner and owner.page == entry.page else "##"
    blocks = [f"{level} `{entry.name}` {{#{entry.anchor} .api}}"]
    if entry.signature is not None:
        call = re.sub(r"^(?![A-Z]\w*\.)", "ss.", entry.name) + str(entry.signature)
        lines = textwrap.fill(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        blocks.append(f"```python\n{lines}\n```")
    for heading, text in entry.sections.items():
        if heading in ("", "Notes"):
            blocks.append(linked(text, entry))
        elif heading != "Examples":
            blocks.append(f"[{heading}]{{.api-section}}")
            for names, kind, description in fields(text):
                term = linked(", ".join(f"`{name}`" for name in names.split(", ")), entry)
                body = textwrap.indent(linked(description, entry), "    ").lstrip()
                straight_quoted = kind.replace('"', r"\"")
                blocks.append(f"{term} [{straight_quoted}]{{.api-type}}\n:   {body}")
    return "\n\n".join(blocks)


def show_page(page: str) -> None:
    """Display every entry of a page, with what its example prints and draws."""
    for entry in ENTRIES.values():
        if entry.page == page:
            session, figures = run_example(entry)
            example = f"[Example]{{.api-section}}\n\n```pycon\n{session}```"
            display(Markdown(f"{described(entry)}\n\n{example}"), *map(Image, figures))


def show_index(titles: dict[str, str]) -> None:
    """Display a table of the names on each page, under the page's title."""
    for page, title in titles.items():
        lines = [f"## [{title}]({page}.ipynb)", "", "| Name | Summary |", "|---|---|"]
        for entry in ENTRIES.values():
            if entry.page == page:
                summary = entry.sections[""].splitlines()[0].replace("|", r"\|")
                lines.append(f"| [`{entry.name}`]({entry.link}) | {summary} |")
        display(Markdown("\n".join(lines)))
