import re
import shlex
from pathlib import Path

import generate
import matplotlib
import pytest

from dispatch_gym.cli import parser
from dispatch_gym.registry import ENVIRONMENTS, all_baselines

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
SHELL_BLOCK = re.compile(r"^```sh\n(.*?)^```", re.DOTALL | re.MULTILINE)

matplotlib.use("agg")


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if PYTHON_BLOCK.search(read(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch, restored_catalogue):
    monkeypatch.chdir(tmp_path)
    text, namespace = read(page), {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(text):
        lines_above = "\n" * text.count("\n", 0, block.start(1))  # so tracebacks give page lines
        exec(compile(lines_above + block[1], str(page), "exec"), namespace)


def commands(page):
    """The arguments of each `dispatch-gym` or `train.py` line in its shell blocks."""
    lines = "".join(SHELL_BLOCK.findall(read(page))).replace("\\\n", " ").splitlines()
    split = (
        shlex.split(line.replace("python train.py", "dispatch-gym train"), True) for line in lines
    )
    return [words[1:] for words in split if words[:1] == ["dispatch-gym"]]


@pytest.mark.parametrize(
    "name",
    ["tutorials/beat-the-baselines", "tutorials/your-own-city", "rescue", "casualty", "evaluation"],
)
def test_commands_run(name, command):
    page = ROOT / f"docs/{name}.md"
    for file_name, content in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", read(page), re.DOTALL):
        Path(file_name).write_text(content)
    Path("agents").symlink_to(ROOT / "agents")
    assert commands(page)
    for words in commands(page):
        status, _, errors = command("", *words)
        assert status == 0, errors


def test_the_other_commands_have_valid_flags():
    """They take minutes, or data that is not here."""
    lines = [words for page in PAGES for words in commands(page)]
    assert [parser().parse_args(words).command for words in lines] == [words[0] for words in lines]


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
