import subprocess

import pytest

from gwagent.settings import config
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


@pytest.fixture
def saved(page, router, one_target, tmp_path):
    """Saves, has `gwagent check` pass the result without a warning, and returns what the agent reads."""

    def save():
        assert page.save() == ""
        path = tmp_path / "gwagent"
        path.write_text(router.config_text())
        check = subprocess.run([one_target, "check", "--config", path], capture_output=True, check=False)
        assert (check.returncode, check.stderr) == (0, b"")
        return config.load(str(path))

    return save
