import re
from pathlib import Path

import pytest

import detector
from tests.support.eeg import ELECTRODES, simulate, write_edf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
PYTHON_PAGE = (ROOT / "docs/python.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_manual_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in readme] == []


@pytest.mark.parametrize("name", detector.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(detector, name).__name__ == name
    assert re.search(rf"`{name}\b", PYTHON_PAGE)


def test_the_python_examples_find_a_seizure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    samples_uv = simulate(120)
    write_edf("night.edf", samples_uv)
    given = {"labels": ELECTRODES, "rate_hz": 256, "chunks": [samples_uv]}
    for example in re.findall(r"```python\n(.*?)```", PYTHON_PAGE, re.DOTALL):
        exec(example, given)
    raised, ended, _, span = capsys.readouterr().out.splitlines()
    assert raised.startswith("raised Event(")
    assert f"onset_s={span.split()[0]}," in ended
