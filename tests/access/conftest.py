import pytest

from tests.access.house import House


@pytest.fixture
def house(lab, one_target):
    return House(lab, one_target)
