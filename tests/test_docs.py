import re
from pathlib import Path

import gymnasium as gym
import matplotlib
import pytest

from dispatch_gym.ambulance.rules import CATALOGUE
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


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_an_environments_page_names_every_field_and_argument(env_id):
    texts = [read(page) for page in ROOT.glob("docs/environments/*.md")]
    (text,) = [text for text in texts if env_id in text.splitlines()[0]]
    env = gym.make(env_id).unwrapped
    assert [
        name for name in [*env.observation_space, *env.defaults] if f"`{name}`" not in text
    ] == []


def test_the_baselines_page_names_every_rule():
    text = read(ROOT / "docs/baselines.md")
    assert [name for name in CATALOGUE if not re.search(f"`{name}[`:]", text)] == []


def test_links_lead_to_files():
    targets = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#]+)[^)]*\)", read(page))
    ]
    assert targets
    assert [target for target in targets if not target.exists()] == []
