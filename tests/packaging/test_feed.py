"""The feed's Makefiles, run on a stand-in for the SDK, against the packages that are built without it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gwagent import __version__
from tools import vendor
from tools.bytecode import DNSLIB, MPY_CROSS
from tools.layout import LIB, OPENWRT, ROOT
from tools.package.contents import all_packages
from tools.package.model import File, script


@pytest.fixture
def sdk(tmp_path):
    """The variables for make. As in the SDK, Python has only its standard library."""
    shutil.copytree(DNSLIB / "dnslib", tmp_path / "sdist/dnslib")
    shutil.copy(LIB / "dnslib.LICENSE", tmp_path / "sdist/LICENSE")
    shutil.make_archive(tmp_path / f"dnslib-{vendor.VERSION}", "gztar", tmp_path, "sdist")
    staged = {
        "host/lib/micropython/mpy-cross/build/mpy-cross": MPY_CROSS,
        "bin/python3": f"{sys.executable} -ES",
    }
    for path, command in staged.items():
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_bytes(script(f'exec {command} "$@"').content)
        (tmp_path / path).chmod(0o755)
    directories = [
        f"{name}={tmp_path}" for name in ("BUILD_DIR", "DL_DIR", "STAGING_DIR", "STAGING_DIR_HOSTPKG")
    ]
    return [f"TOPDIR={ROOT}/tests/doubles/sdk", *directories]


@pytest.mark.parametrize("name", ["gwagent", "luci-app-gwagent"])
def test_the_feed_builds_the_same_package(sdk, tmp_path, name):
    (package,) = (each for each in all_packages() if each.name == name)
    (tmp_path / "feed").symlink_to(OPENWRT)  # as src-link does
    subprocess.run(["make", "-C", tmp_path / "feed" / name, *sdk], check=True, umask=0o022)

    root = tmp_path / "root"
    installed = {
        str(path.relative_to(root)): File(path.read_bytes(), path.stat().st_mode & 0o777)
        for path in root.rglob("*")
        if path.is_file()
    }
    assert installed == package.files

    def declared(what):
        return (tmp_path / what).read_text().split()

    assert declared("name") == [package.name, package.version]
    assert declared("depends") == [f"+{each}" for each in package.depends]
    assert declared("account") == ([f"{package.account}:{package.account}"] if package.account else [])
    kept = package.files.get(f"lib/upgrade/keep.d/{name}", File(b"")).content.decode().split()
    assert declared("conffiles") == package.conffiles + kept
    assert declared("preinst")[1:] == package.before_install.split()
    assert declared("postrm")[1:] == package.after_removal.split()
    assert declared("description") == package.description.split()
    assert declared("url") == []
    assert declared("license") == package.license.split(" AND ")
    texts = {"MIT": ROOT / "LICENSE", "BSD-2-Clause": LIB / "dnslib.LICENSE"}
    assert [Path(path).read_bytes() for path in declared("license_files")] == [
        texts[each].read_bytes() for each in declared("license")
    ]
    assert "call BuildPackage" in (OPENWRT / name / "Makefile").read_text()  # or the SDK overlooks it


@pytest.mark.parametrize(("version", "status"), [(__version__, 0), ("0.0.0", 1)])
def test_the_script_for_the_feeds_ci_passes_only_this_version(one_target, version, status):
    environment = os.environ | {"PATH": f"{one_target.parent}:{os.environ['PATH']}"}
    command = ["busybox", "sh", OPENWRT / "gwagent/test.sh", "gwagent", version]
    assert subprocess.run(command, env=environment, check=False).returncode == status
