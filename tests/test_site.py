"""The manual builds as a site without a warning, and works in a browser."""

import functools
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def test_a_newcomer_can_follow_links_and_search(browser, tmp_path):
    line = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    built = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    handler = functools.partial(QuietHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        home, refused = f"http://127.0.0.1:{server.server_port}/", []

        def only_the_site(route):
            if route.request.url.startswith(home):
                return route.continue_()
            refused.append(route.request.url)
            return route.abort()

        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.route("**/*", only_the_site)
        page.goto(home)
        article = page.locator("article")
        for way_in in ("your first episode", "your own city"):
            assert article.get_by_role("link", name=way_in).first.bounding_box()["y"] < 768
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        article.get_by_role("link", name="Architecture").click()
        article.get_by_role("link", name="tests/toy_problem.py").click()
        assert "class " in article.locator("pre").inner_text()

        page.get_by_placeholder("Search").press_sequentially("dmexclp")
        page.locator(".md-search-result__link[href*='reference/baselines']").first.wait_for()
        page.close()
        server.shutdown()
    assert refused == []
