"""The manual's code compiles and runs, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest

import pdsl
from support import ROOT, command

pytestmark = pytest.mark.one_process

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


def follow(page):
    """Does what a page says, in order. A block whose first line names a file is saved under that name."""
    names = {}
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        named = re.match(r"(?://|#) (\S+\.(?:pdsl|toml))\n", text)
        if named or language == "pdsl":
            Path(named[1] if named else "block.pdsl").write_text(text)
        if language == "pdsl":
            assert command("check", named[1] if named else "block.pdsl").stderr == ""
        elif language == "python":
            exec(text, names)
        elif language == "cpp":
            command("-std=c++17", "-fsyntax-only", f"-I{ROOT}/host/include", "-xc++", "-", program="g++", input=text)
        elif language == "sh":
            for line in text.splitlines():
                command(*shlex.split(line.removeprefix("pdslc ")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_holds(page):
    follow(page)
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())  # in code, `T[i](r)` is no link
    for link in re.findall(r"\w`?\]\((?!https:)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w ]", "", one).lower().replace(" ", "-") for one in headings], link
    if page.name == "tutorial.md":
        assert pdsl.read_log("log.csv")["energy"][-1] < pdsl.read_log("weak/log.csv")["energy"][-1]
        assert Path("clusters.png").exists()


def test_every_library_function_is_documented():
    page = (ROOT / "docs/library.md").read_text()
    for module in ROOT.glob("compiler/stdlib/*.pdsl"):
        for name in re.findall(r"^fn (\w+)", module.read_text(), re.M):
            assert f"`{name}(" in page


def test_the_editor_grammar_knows_every_keyword():
    patterns = json.loads((ROOT / "editors/pdsl.tmLanguage.json").read_text())["patterns"]
    for keyword in set(re.findall(r"'([a-z]{2,})'", (ROOT / "grammar/Pdsl.g4").read_text())):
        assert any(re.fullmatch(one["match"], keyword) for one in patterns if "match" in one), keyword
