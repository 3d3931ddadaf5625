import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.edge.service.pages.running import OPERATOR, PASSWORD, PATIENCE_S, Site
from tests.edge.service.pages.users import Console, Kiosk

SCREEN = {"width": 800, "height": 480}


@pytest.fixture(scope="package")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="package")
def running_site(browser, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"))
    yield site
    site.stop()
    site.station.close()


@pytest.fixture
def site(running_site):
    yield running_site
    running_site.reset()


@pytest.fixture
def refusals():
    """Chromium logs each request that fails. A test adds a pattern for those that it brings about."""
    return []


@pytest.fixture
def context(browser, site, refusals):
    """A fresh profile. Any error in its console fails the test, and that is where a breach of the CSP is reported."""
    errors = []
    context = browser.new_context(viewport=SCREEN, has_touch=True, base_url=site.url, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_S * 1000)
    context.on("weberror", lambda event: errors.append(f"{event.error.message} {event.error.stack}"))
    context.on("console", lambda said: said.type == "error" and errors.append(f"{said.text} {said.location['url']}"))
    context.on("request", lambda sent: sent.url.startswith((site.url, "data:", "blob:")) or errors.append(sent.url))
    yield context
    context.close()
    # A visit may end while the page is asking after it.
    expected = "|".join([r"404.*/visits/[\w-]+(/events)?$", *refusals])
    assert [error for error in errors if not re.match(f"Failed to load resource.*({expected})", error)] == []


@pytest.fixture
def kiosk(context, site):
    return Kiosk(context.new_page(), site)


@pytest.fixture
def console(context):
    """The operator's pages, signed in."""
    assert context.request.post("/api/v1/operator/session", data={"name": OPERATOR, "password": PASSWORD}).ok
    return Console(context.new_page())
