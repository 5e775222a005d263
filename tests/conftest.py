"""Fixtures for every test that runs the real agent."""

import os
import zlib
from collections import Counter, defaultdict

import pytest

from tests.lab.two_segments import Home
from tools.lab import TARGETS, Lab, launcher, missing_privilege

SELECTED_TARGETS = os.environ.get("TARGETS", "").replace(",", " ").split() or TARGETS


@pytest.hookimpl(trylast=True)  # after -k, which may have chosen a target
def pytest_collection_modifyitems(items):
    """Leaves each case of a test on one target, unless it is marked every_cpu, which may name some.

    The choice follows from the test's name, so that it is the same in every run and every worker.
    """
    repeats = defaultdict(list)
    for item in items:
        if "target" in item.fixturenames and not item.get_closest_marker("every_cpu"):
            repeats[item.originalname, item.path, case_of(item)].append(item)

    dropped, earlier_cases = {item for item in items if is_on_unnamed_cpu(item)}, Counter()
    for (name, path, _), on_each_target in repeats.items():
        turn = zlib.crc32(name.encode()) + earlier_cases[name, path]
        earlier_cases[name, path] += 1
        del on_each_target[turn % len(on_each_target)]
        dropped.update(on_each_target)
    items[:] = [item for item in items if item not in dropped]


def is_on_unnamed_cpu(item):
    mark = item.get_closest_marker("every_cpu")
    return (
        mark and mark.args and len(SELECTED_TARGETS) > 1 and item.callspec.params["target"] not in mark.args
    )


def case_of(item):
    """The test's id, less its target."""
    words = item.callspec.id.split("-")
    words.remove(item.callspec.params["target"])
    return tuple(words)


def built_launcher(name):
    path = launcher(name)
    if not path.exists():
        pytest.fail(f"{path} is missing: run `make targets`", pytrace=False)
    return path


@pytest.fixture(params=SELECTED_TARGETS)
def target(request):
    """The path of one target's launcher or, in a test marked every_cpu, of each in turn."""
    return built_launcher(request.param)


@pytest.fixture
def one_target(request):
    """For tests that need a fast or a certain CPU: host, or the indirect parameter, if TARGETS has it."""
    wanted = getattr(request, "param", "host")
    return built_launcher(wanted if wanted in SELECTED_TARGETS else SELECTED_TARGETS[0])


@pytest.fixture
def lab():
    if reason := missing_privilege():
        pytest.fail(reason, pytrace=False)
    with Lab() as lab:
        yield lab
        for process in lab.router.processes:
            print(process.args, process.output(), sep="\n")  # pytest shows it if the test failed


@pytest.fixture
def home(lab, target):
    return Home(lab, [target])
