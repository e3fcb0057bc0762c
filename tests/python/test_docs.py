"""The manual's code compiles and runs, and its links lead somewhere."""

import json
import re
from pathlib import Path

import pytest

import pdsl
from manual import follow
from support import ROOT

pytestmark = pytest.mark.one_process

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_holds(page):
    # test_how_to.py follows the worked cases, and checks their results.
    if page.parent.name != "how-to" and page.name != "coming-from.md":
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


def test_the_readme_lists_every_example_and_how_to():
    readme = (ROOT / "README.md").read_text()
    for path in [*ROOT.glob("examples/*/"), *ROOT.glob("docs/how-to/*.md")]:
        assert f"]({path.relative_to(ROOT)})" in readme


def scope_in_editors(text):
    """The name of the first pattern that matches at the start of a text."""
    patterns = json.loads((ROOT / "editors/pdsl.tmLanguage.json").read_text())["patterns"]
    return next((one["name"] for one in patterns if "match" in one and re.match(one["match"], text)), "")


def test_the_editor_grammar_knows_every_keyword_role_and_type():
    for keyword in set(re.findall(r"'([a-z]{2,})'", (ROOT / "grammar/Pdsl.g4").read_text())):
        assert scope_in_editors(keyword).startswith(("keyword", "storage")), keyword
    manual = (ROOT / "docs/language.md").read_text()
    lists_of_roles = re.findall(r"(?:potential|constraint) \w+ -> ([^{]+)", manual)
    for role in {one.strip() for roles in lists_of_roles for one in roles.split(",")}:
        assert scope_in_editors(role) == "keyword.other.role.pdsl", role
    for name in set(
        re.findall(r"\w: (?:mut )?([a-z]\w+)[,;]", "".join(re.findall(r"^(?:global|particle) .*", manual, re.M)))
    ):
        assert scope_in_editors(name) == "support.type.pdsl", name
