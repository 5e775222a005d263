import shutil

import pytest

from tools.layout import ROOT


@pytest.fixture(scope="session")
def copy_checkout(tmp_path_factory):
    """Makes private copies of the sources, so that building leaves the checkout alone."""

    def copy():
        checkout = tmp_path_factory.mktemp("checkout") / "gwagent"
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "tests")
        # copyfile, so that the copies get new times and the umask's modes
        return shutil.copytree(ROOT, checkout, ignore=ignored, copy_function=shutil.copyfile)

    return copy
