import dataclasses
import functools
import gzip

import pytest

from tests.openwrt.house import House
from tests.openwrt.installers import FORMATS
from tests.openwrt.router import SYSTEMS, Router
from tools.package import archive
from tools.package.contents import all_packages
from tools.package.model import File


@pytest.fixture(scope="session")
def package():
    """Gives a package's bytes. With a version, it is another release, whose agent reports that version."""
    described = {each.name: each for each in all_packages()}

    @functools.cache
    def build(name, kind, version=None):
        chosen = described[name]
        if version:
            files = {
                path: file for path, file in chosen.files.items() if "gwagent/gwagent/__init__" not in path
            }
            files["usr/lib/gwagent/gwagent/__init__.py"] = File(f"__version__ = '{version}'".encode())
            if version == "0.2.0":  # whose config was a conffile
                files["etc/config/gwagent"] = File(files["usr/share/gwagent/default.conf"].content, 0o600)
            chosen = dataclasses.replace(chosen, version=f"{version}-r1", files=files)
        with pytest.MonkeyPatch.context() as patch:
            if version:  # zopfli takes seconds
                patch.setattr(archive.zopfli.gzip, "compress", gzip.compress)
            return FORMATS[kind].encode(chosen)

    return build


@pytest.fixture(params=SYSTEMS)
def router(request, lab, one_target):
    router = Router(lab.router, request.param, one_target)
    yield router
    print(router.log())


@pytest.fixture
def house(lab, router):
    return House(lab, router)
