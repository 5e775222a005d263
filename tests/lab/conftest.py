import pytest

from tests.lab.two_segments import Home


@pytest.fixture
def home(lab, target):
    return Home(lab, [target])
