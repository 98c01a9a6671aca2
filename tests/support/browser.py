"""Opens a file in a real browser, cut off from the network."""

import contextlib
import shutil
from pathlib import Path

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@contextlib.contextmanager
def opened(path):
    """The page. On leaving, it must have raised no error and asked for nothing but itself."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=_OFFLINE)
        page, trouble = browser.new_page(offline=True, viewport={"width": 1400, "height": 850}), []
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request)
        )
        page.goto(Path(path).resolve().as_uri())
        yield page
        browser.close()
    assert not trouble
