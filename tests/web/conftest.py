import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.process import Process, connect, free_port
from tests.support.web import TOKEN, Console

PATIENCE_MS = 40_000
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

expect.set_options(timeout=PATIENCE_MS)


# Not for the whole session: Playwright's event loop would be in the way of every later async test.
@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def screen():
    """The browser's window; a test overrides it by parametrising."""
    return {"viewport": {"width": 1366, "height": 768}}


@pytest.fixture
def console(browser, screen):
    with browser.new_context(**screen) as context:
        context.set_default_timeout(PATIENCE_MS)
        console = Console(context.new_page())
        yield console
    assert not console.faults


@pytest.fixture(scope="module")
def demo_url(tmp_path_factory):
    port = free_port()
    arguments = ("--api", f"127.0.0.1:{port}", "--console", f"127.0.0.1:{free_port()}", "--loss", 0)
    environment = os.environ | {"GROUNDSTATION_TOKEN": TOKEN}
    with Process(tmp_path_factory.mktemp("demo"), "demo", *arguments, env=environment):
        connect(port).close()
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def demo(console, demo_url):
    """The console on the demo, with aircraft 1234 selected and heard."""
    console.open(demo_url).row(1234).click()
    expect(console.cell(1234, "mode")).to_have_text("flying")
    expect(console.page.locator("#abort")).to_be_enabled()
    return console
