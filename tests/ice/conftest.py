import re

import pytest

from tests.ice.gateway import Gateway


def running(lab, launcher):
    gateway = Gateway(lab, [launcher])
    yield gateway
    log = gateway.agent.process.output()
    assert "internal error" not in log
    assert not re.search(r"[0-9a-f]{8}-[0-9a-f]{4}-|192\.168\.|fd00:", log), "a name or address in the log"


@pytest.fixture
def gateway(lab, target):
    yield from running(lab, target)


@pytest.fixture
def one_gateway(lab, one_target):
    """For tests that are slow, or that no CPU could change."""
    yield from running(lab, one_target)
