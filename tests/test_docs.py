"""The manual's examples run and print what they show, and its links and tables are right.

A page's blocks run in order, in one namespace and one empty folder:

- every `python` block;
- in tutorials and guides, the `dispatch-gym` and `train.py` lines of every `sh` block;
- a block introduced by a file's name in backticks and a colon is written to that file instead.

A `text` block straight after an example shows its output; `...` stands for lines left out.
Output that depends on torch's rounding follows a sentence instead, and so is not compared.
A comment `<!-- not run: why -->` above a block leaves it out, if it is slow or needs outside data.
"""

import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import api_reference
import command_reference
import generate
import gymnasium as gym
import matplotlib
import pytest
import stock_runs
from PIL import Image

from dispatch_gym.cli import parser
from dispatch_gym.registry import ENVIRONMENTS, all_baselines

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [README, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *MANUAL]
FOLDERS_WHOSE_COMMANDS_RUN = ("tutorials", "guides")
SLOW_PAGES = (
    "beat-the-baselines",
    "train-an-agent",
    "run-the-benchmark",
    "your-own-city",
    "ask-what-if",
    "optimise-a-deployment",
    "measure-against-a-standard",
    "redeploy-with-move-up",
    "use-other-libraries",
    "build-a-city",
    "compare-city-plans",
    "model-how-your-service-works",
    "rescue-solvers",
)
BLOCK = re.compile(
    r"(?:`(?P<file>[^`\s]+\.(?:csv|json|py|toml|tsv|txt|ya?ml))`:\n\n)?"
    r"(?P<not_run><!-- not run: [^\n]+ -->\n+)?"
    r"^```(?P<language>\w*)\n(?P<code>.*?)^```$"
    r"(?:\n+```text\n(?P<output>.*?)^```$)?",
    re.DOTALL | re.MULTILINE,
)

matplotlib.use("agg")


class Block(NamedTuple):
    language: str
    code: str
    lines_above: int
    file: str | None  # to which it is written
    runs: bool
    output: str  # as the page shows it


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    text = read(page)
    languages = ("python", "sh") if page.parent.name in FOLDERS_WHOSE_COMMANDS_RUN else ("python",)
    return [
        Block(
            language=found["language"],
            code=found["code"],
            lines_above=text.count("\n", 0, found.start("code")),
            file=found["file"] if found["language"] != "sh" else None,
            runs=found["language"] in languages and not found["not_run"],
            output=found["output"] or "",
        )
        for found in BLOCK.finditer(text)
    ]


def commands(block):
    """The arguments of each `dispatch-gym` or `train.py` line of a shell block."""
    script = block.code.replace("\\\n", " ").replace("python train.py", "dispatch-gym train")
    lines = (shlex.split(line, comments=True) for line in script.splitlines())
    return [words[1:] for words in lines if words[:1] == ["dispatch-gym"]]


def lines_not_printed(shown, printed):
    lines = (line.strip() for line in shown.splitlines())
    return [line for line in lines if line != "..." and line not in printed]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.stem in SLOW_PAGES else [])
        for page in PAGES
        if any(block.runs for block in blocks(page))
    ],
    ids=name_of,
)
def test_examples_run_and_print_what_is_shown(page, command, capsys, restored_catalogue):
    Path("agents").symlink_to(ROOT / "agents")
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.code, encoding="utf-8")
        if block.file or not block.runs:
            continue
        printed = ""
        if block.language == "python":
            source = "\n" * block.lines_above + block.code  # so tracebacks give the page's lines
            exec(compile(source, str(page), "exec"), namespace)
            printed = "".join(capsys.readouterr())
        else:
            for words in commands(block):
                status, output, messages = command("", *words)
                assert status == 0, messages
                printed += output + messages
        where = f"The example at {name_of(page)}:{block.lines_above} printed:\n{printed}"
        assert lines_not_printed(block.output, printed) == [], where


def test_every_command_has_valid_flags():
    """This covers those that take minutes, or data that is not here."""
    scripts = [block for page in PAGES for block in blocks(page) if block.language == "sh"]
    lines = [words for block in scripts for words in commands(block)]
    assert lines
    assert [parser().parse_args(words).command for words in lines] == [words[0] for words in lines]


def test_the_published_settings_are_those_that_were_measured():
    (block,) = (b for b in blocks(ROOT / "docs/guides/use-other-libraries.md") if not b.runs)
    model = mock.MagicMock()
    with mock.patch("dispatch_gym.sb3.make_vec_env") as make:
        exec(block.code, {"PPO": model, "ENV_ID": "", "for_learning": None})
    shown, measured = model.call_args.kwargs, {**stock_runs.SETTINGS, "seed": 1000}
    assert shown.pop("learning_rate")(0.3) == measured.pop("learning_rate")(0.3)
    assert (shown, make.call_args.kwargs["n_envs"]) == (measured, stock_runs.ENVS)


@pytest.mark.slow
def test_the_readmes_stable_baselines3_example_runs_with_fewer_steps(capsys):
    (block,) = (block for block in blocks(README) if "for_learning" in block.code)
    assert len([line for line in block.code.splitlines() if line]) <= 10
    exec(block.code.replace("300_000", "1").replace("episodes=20", "episodes=1"), {})
    assert "\nPPO " in capsys.readouterr().out


def test_shown_output_fits_100_columns():
    lines = [line for page in PAGES for block in blocks(page) for line in block.output.splitlines()]
    assert [line for line in lines if len(line) > 100] == []


def test_each_environment_has_a_page_whose_tables_are_up_to_date():
    pages = list(ROOT.glob("docs/environments/*.md"))
    newest = {gym.spec(env_id).name: env_id for env_id in sorted(ENVIRONMENTS)}.values()
    assert sorted(i for page in pages for i in generate.ids_of(read(page))) == sorted(newest)
    older = ENVIRONMENTS.keys() - set(newest)
    assert [i for i in older if not any(f"`{i}`" in read(page) for page in pages)] == []
    stale = [page.name for page in pages if generate.with_tables(read(page)) != read(page)]
    assert stale == [], "run: python docs/generate.py --text"


def test_the_api_reference_is_up_to_date():
    assert read(generate.API_PAGE) == api_reference.page(), "run: python docs/generate.py --text"


def test_the_command_reference_is_up_to_date():
    page = command_reference.page()
    assert read(generate.COMMANDS_PAGE) == page, "run: python docs/generate.py --text"
    assert "| `--roads FILE` |" in page.partition("## `reproduce`")[2].partition("## `city")[0]


def test_each_environments_page_shows_an_animation_of_it():
    for page in ROOT.glob("docs/environments/*.md"):
        shown = [path for path, _ in links(page) if path.suffix == ".gif"]
        ids = [env_id for env_id in generate.ids_of(read(page)) if "Rule" not in env_id]
        assert [generate.ANIMATIONS[path.stem][0] for path in shown] == ids
        for path in shown:
            with Image.open(path) as animation:
                assert animation.n_frames >= 10


def test_the_api_reference_has_every_released_name():
    released = json.loads(read(ROOT / "tests/released/names.json"))
    headings = re.findall(r"^### `?([\w.]+)", read(generate.API_PAGE), re.MULTILINE)
    names = {heading.lower() for heading in headings}
    assert {name.lower() for name in released["signatures"]} - names == set()


def test_the_manual_names_every_baseline():
    text = "".join(map(read, MANUAL))
    assert [name for name in all_baselines() if not re.search(f"`{name}[`:]", text)] == []


def prose(page):
    return BLOCK.sub("", read(page))


def links(page):
    """The file and the anchor, which may be empty, of each link that stays in the repository."""
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page))
    found += [(source, "") for source in re.findall(r'<img src="([^":]+)"', prose(page))]
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    found = []
    for heading in re.findall(r"^#+ (.+)", prose(page), re.MULTILINE):
        words = re.sub(r"\]\([^)]*\)|[^\w\- ]", "", heading.lower())
        found.append(words.replace(" ", "-"))
    repeats = (found[:index].count(anchor) for index, anchor in enumerate(found))
    return {f"{anchor}-{n}" if n else anchor for anchor, n in zip(found, repeats, strict=True)}


def test_links_lead_to_files_and_headings():
    found = [(page, path, anchor) for page in PAGES for path, anchor in links(page)]
    assert any(anchor for _, _, anchor in found)
    broken = [
        f"{name_of(page)}: {path.name}#{anchor}"
        for page, path, anchor in found
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == [], "\n".join(broken)


def test_every_page_can_be_reached_from_the_readme():
    reached = [README]
    for page in reached:
        reached.extend({path for path, _ in links(page) if path in PAGES} - set(reached))
    assert [name_of(page) for page in PAGES if page not in reached] == []
