import pytest

from tests.lis.customer import Customer


@pytest.fixture
def customer(lab, target):
    return Customer(lab, target)


@pytest.fixture
def one_customer(lab, one_target):
    """For tests that are slow, or that no CPU could change."""
    return Customer(lab, one_target)
