"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from lathewright.cli.app import application

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def pages_with(pattern):
    found = [page for page in PAGES if re.search(pattern, page.read_text(encoding="utf-8"))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.stem)


@pages_with("```(console|python)")
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LATHEWRIGHT_HOME", str(tmp_path))
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        for line in text.splitlines() if language == "console" else ():
            prompt, program, *arguments = shlex.split(line)
            result = CliRunner().invoke(application(), arguments, catch_exceptions=False)
            assert (prompt, program, result.exit_code) == ("$", "lathewright", 0), f"{line}\n{result.output}"


@pages_with("--[a-z]")
def test_every_option_named_exists(page):
    options = {
        name: {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
        for name, command in typer.main.get_command(application()).commands.items()
    }
    text = page.read_text(encoding="utf-8")
    for name, rest in re.findall(r"^lathewright (\w+)([^#\n]*)", text, re.MULTILINE):
        assert set(re.findall(r"(?<= )-[-a-z]+", rest)) <= options[name]
    assert set(re.findall(r"(?<=[ `])--[a-z][-a-z]+", text)) <= set().union(*options.values())


@pages_with(r"\]\(")
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
