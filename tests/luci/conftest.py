import pytest

from tests.luci.chromium import Chromium
from tests.luci.page import Page
from tests.luci.router import Router
from tools.lab import Lab, missing_privilege


@pytest.fixture(scope="module")
def shared_page():
    if reason := missing_privilege():
        pytest.fail(reason, pytrace=False)
    with Lab() as lab:
        # Not the loopback address, which a browser trusts as it does https.
        address = lab.segment("lan").gateway.ipv4
        yield Page(Chromium(lab.router), Router(lab.router, address))


@pytest.fixture
def page(shared_page):
    shared_page.router.reset()
    shared_page.browser.exceptions.clear()
    yield shared_page
    shared_page.browser.send("Page.navigate", url="about:blank")
    assert shared_page.browser.exceptions == []


@pytest.fixture
def router(page):
    return page.router
