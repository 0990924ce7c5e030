import re
from pathlib import Path

import generate
import matplotlib
import pytest

from dispatch_gym.baselines.listing import all_baselines
from dispatch_gym.registry import ENVIRONMENTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)

matplotlib.use("agg")


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if PYTHON_BLOCK.search(read(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, own_catalogue):
    monkeypatch.chdir(tmp_path)
    text, namespace = read(page), {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(text):
        lines_above = "\n" * text.count("\n", 0, block.start(1))  # so tracebacks give page lines
        exec(compile(lines_above + block[1], str(page), "exec"), namespace)


def test_each_environment_has_a_page_whose_tables_are_up_to_date():
    pages = list(ROOT.glob("docs/environments/*.md"))
    assert sorted(i for page in pages for i in generate.ids_of(read(page))) == sorted(ENVIRONMENTS)
    stale = [page.name for page in pages if generate.with_tables(read(page)) != read(page)]
    assert stale == [], "run: python docs/generate.py"


def test_the_manual_names_every_baseline():
    text = "".join(read(ROOT / f"docs/{page}.md") for page in ("baselines", "rescue", "casualty"))
    assert [name for name in all_baselines() if not re.search(f"`{name}[`:]", text)] == []


def test_links_lead_to_files():
    targets = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", read(page))
    ]
    assert targets
    assert [target for target in targets if not target.exists()] == []
