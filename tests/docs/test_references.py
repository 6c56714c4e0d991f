"""What the pages point to exists, and the interface page lists what is public."""

import inspect
import re
import runpy
from urllib.parse import unquote, urlsplit

import pytest

import fleetsweep
from fleetsweep.cli import main
from fleetsweep.tables.meanings import MEANINGS


def links(tokens):
    for token in tokens:
        if target := token.attrs.get("href") or token.attrs.get("src"):
            yield target
        if token.type.startswith("html"):
            yield from re.findall(r'(?:href|src)="([^"]+)"', token.content)
        yield from links(token.children or [])


def anchors(tokens):
    """As GitHub makes them from headings."""
    headings = (tokens[k + 1].content for k, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_and_anchor_resolves(page, tokens_of):
    broken = []
    for link in map(urlsplit, links(tokens_of(page))):
        target = page.parent / unquote(link.path) if link.path else page
        if not link.scheme and not (
            target.exists() and (not link.fragment or link.fragment in anchors(tokens_of(target)))
        ):
            broken.append(link.geturl())
    assert broken == []


def test_a_name_that_links_to_the_source_is_defined_there(page):
    for name, path in re.findall(r"\[`(\w+)`\]\(([\w./]+\.py)\)", page.read_text(encoding="utf-8")):
        source = (page.parent / path).read_text(encoding="utf-8")
        assert re.search(rf"^(def|class) {name}\b", source, re.MULTILINE), f"{path} has no {name}"


@pytest.mark.parametrize(
    ("package", "name", "pattern"),
    [("exact", "formulation", r"define_\w+_constraints"), ("transition", "transition-model", r"_define_\w+")],
)
def test_the_formulation_names_every_family_of_constraints(root, package, name, pattern):
    source = "".join(
        path.read_text(encoding="utf-8") for path in (root / "fleetsweep/solver" / package).glob("*.py")
    )
    families = re.findall(rf"def ({pattern})", source)
    named = re.findall(rf"`({pattern})`", (root / f"docs/{name}.md").read_text(encoding="utf-8"))
    assert families
    assert sorted(named) == sorted(families)


def test_the_index_leads_to_every_page(root, tokens_of):
    pages = {page.name for page in (root / "docs").glob("*.md")}
    assert pages - set(links(tokens_of(root / "docs/index.md"))) == {"index.md"}


def test_the_tables_of_keys_and_columns_are_those_of_the_code(root):
    tool = runpy.run_path(root / "docs/tools/references.py")
    for page in tool["PAGES"]:
        text = page.read_text(encoding="utf-8")
        assert tool["regenerated"](text) == text, "run python docs/tools/references.py"
    listed = re.findall(r"<!-- columns: (\w+)", (root / "docs/results.md").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(MEANINGS)


def test_the_python_reference_has_every_public_name(root):
    listed = re.findall(r"^::: fleetsweep\.(\w+)", (root / "docs/api.md").read_text(encoding="utf-8"), re.M)
    assert sorted([*listed, "Settings"]) == sorted(fleetsweep.__all__)  # Its fields are the config keys.


@pytest.fixture
def interface(root):
    return (root / "docs/interface.md").read_text(encoding="utf-8")


def test_the_listed_names_and_arguments_are_the_public_ones(interface):
    listed = dict(re.findall(r"^\| `(\w+)(?:\((.*?)\))?` \|", interface, re.MULTILINE))
    grouped = re.findall(r"\w+", " ".join(re.findall(r"^\| ((?:`\w+`, )+`\w+`) \|", interface, re.MULTILINE)))
    assert sorted([*listed, *grouped]) == sorted(fleetsweep.__all__)
    for name, arguments in listed.items():
        if inspect.isfunction(public := getattr(fleetsweep, name)):
            assert re.findall(r"\w+", arguments) == list(inspect.signature(public).parameters)


def test_the_listed_commands_and_options_are_those_of_the_help(interface, capsys):
    def help_of(*command):
        with pytest.raises(SystemExit):
            main([*command, "--help"])
        return capsys.readouterr().out

    rows = re.findall(r"^\| `fleetsweep ([a-z]*)(.*?)` \|", interface, re.MULTILINE)
    commands = {command for command, _ in rows}
    assert commands - {""} == set(re.findall(r"^  fleetsweep ([a-z]+) ", help_of(), re.MULTILINE))
    for command in commands:
        listed = " ".join(rest for name, rest in rows if name == command)
        usage = help_of(*command.split()).partition("\n\n")[0]
        options = set(re.findall(r"--[\w-]+", usage)) - {"--config-dir"}
        assert set(re.findall(r"--[\w-]+", listed)) == options
