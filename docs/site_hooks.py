"""MkDocs hooks, which let the manual's pages be read both in the repository and as a site.

A page may link to any file in the repository. The site gets a copy of each such file that is
outside docs/, and the link is changed to lead there.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
TOP_PAGES = {
    "index.md": ROOT / "README.md",
    "changelog.md": ROOT / "CHANGELOG.md",
    "contributing.md": ROOT / "CONTRIBUTING.md",
}
COPIED = (".csv", ".gif", ".md", ".png")  # any other file is shown as text on a page
LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json"}
# Fenced code is matched too, so that what looks like a link inside it is left alone.
LINK = re.compile(r'(?ms:^```.*?^```$)|(?P<start>\]\(|<img src=")(?!\w+:|#)(?P<path>[^)#"]+)')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = set(TOP_PAGES.values())
    for page in (*linked, *DOCS.rglob("*.md")):
        paths = (found["path"] for found in LINK.finditer(page.read_text(encoding="utf-8")))
        linked.update((page.parent / path).resolve() for path in paths if path)
    for path in sorted(linked):
        if path.is_relative_to(DOCS) or not path.exists():  # MkDocs reports a broken link
            continue
        if path.suffix in COPIED:
            files.append(File.generated(config, _site_path(path), abs_src_path=str(path)))
        else:
            files.append(File.generated(config, _site_path(path), content=_page_of(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    here = Path(page.file.src_uri)
    folder = TOP_PAGES.get(page.file.src_uri, DOCS / here).parent

    def relinked(found: re.Match[str]) -> str:
        if not found["path"]:
            return found[0]
        target = _site_path((folder / found["path"]).resolve())
        return found["start"] + Path(os.path.relpath(target, here.parent)).as_posix()

    return LINK.sub(relinked, markdown)


def on_page_content(html: str, **_: Any) -> str:
    """In a table, let a policy's long name break after a comma, and keep an interval whole."""

    def eased(cell: re.Match[str]) -> str:
        text = re.sub(r"(?<=[a-z\d][:,])(?=[a-z]\w*=)", "<wbr>", cell[0])
        return re.sub(r"(\[[-+−\d.%]+,) ", r"\1&nbsp;", text)

    return re.sub(r"<td.*?</td>", eased, html)


def _site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    for name, source in TOP_PAGES.items():
        if path == source:
            return name
    inside = path.relative_to(ROOT).as_posix().lstrip(".")
    return f"source/{inside}" if path.suffix in COPIED else f"source/{inside}.md"


def _page_of(path: Path) -> str:
    """A file's text, or the names of the files in a folder."""
    if path.is_dir():
        inside = (each for each in sorted(path.rglob("*")) if each.is_file())
        text = "".join(f"{each.relative_to(path).as_posix()}\n" for each in inside)
    else:
        text = path.read_text(encoding="utf-8")
    title, language = path.relative_to(ROOT).as_posix(), LANGUAGES.get(path.suffix, "text")
    settings = "---\nsearch:\n  exclude: true\nhide: [navigation, toc]\n---"
    return f"{settings}\n\n# `{title}`\n\n````{language}\n{text}````\n"
