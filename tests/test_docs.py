"""The manual names what exists, and all of it."""

import re
from pathlib import Path

import click
import pytest

from epiboletim.bot.cli import COMMANDS, main

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose_of(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def test_every_command_is_documented():
    manual = (ROOT / "docs/guide/commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"`{name}" not in manual] == []


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_a_page_links_to_files_and_headings_that_exist(page):
    for path, anchor in links_of(page):
        assert path.exists(), f"there is no {path}"
        assert not anchor or anchor in anchors_of(path), f"{path.name} has no heading #{anchor}"


def test_the_source_names_pages_that_exist():
    files = [path for folder in ("bot", "config", "forecasting", "reports") for path in (ROOT / folder).rglob("*")]
    texts = [path.read_text(encoding="utf-8") for path in files if path.suffix in (".py", ".toml")]
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_examples_use_options_that_their_commands_have():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    examples = re.findall(r"(?:^|`)epiboletim ([a-z-]+)([^`#\n]*)", text, re.MULTILINE)
    assert len(examples) > 20
    for name, arguments in examples:
        command = main.get_command(click.Context(main), name)
        options = {option for parameter in command.params for option in (*parameter.opts, *parameter.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", arguments)) <= {*options, "--help"}, name + arguments


def test_the_manual_names_files_that_exist():
    text = "\n".join(map(prose_of, PAGES))
    paths = re.findall(r"`((?:bot|config|forecasting|reports|scripts|templates|tests)/[\w/.-]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
