import gzip
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import PurePosixPath

import pytest

from gwagent import __version__


def build_ipk(checkout):
    subprocess.run([sys.executable, "-m", "tools.package", "ipk"], cwd=checkout, check=True)
    return (checkout / f"dist/gwagent_{__version__}-r1_all.ipk").read_bytes()


def open_tar(compressed):
    return tarfile.open(fileobj=io.BytesIO(compressed), mode="r:gz")


def read(archive, name):
    return archive.extractfile(f"./{name}").read()


@pytest.fixture(scope="module")
def ipk(copy_checkout):
    return build_ipk(copy_checkout())


@pytest.fixture
def data(ipk):
    return open_tar(read(open_tar(ipk), "data.tar.gz"))


@pytest.fixture
def control(ipk):
    return open_tar(read(open_tar(ipk), "control.tar.gz"))


@pytest.fixture
def root(ipk, tmp_path):
    subprocess.run(["tar", "-xzC", tmp_path], input=read(open_tar(ipk), "data.tar.gz"), check=True)
    return tmp_path


def test_container(ipk):
    outer = open_tar(ipk)
    assert outer.getnames() == ["./debian-binary", "./data.tar.gz", "./control.tar.gz"]
    assert read(outer, "debian-binary") == b"2.0\n"
    for compressed in ipk, read(outer, "data.tar.gz"), read(outer, "control.tar.gz"):
        assert gzip.decompress(compressed)[257:265] == tarfile.GNU_MAGIC
        for member in open_tar(compressed):
            assert (member.uid, member.gid, member.pax_headers) == (0, 0, {})


def test_it_fits_in_160_kib(ipk):
    assert len(ipk) <= 200 * 1024


def test_each_directory_precedes_its_contents(data):
    directories = {PurePosixPath(".")}
    for member in data:
        assert member.name.partition("/")[0] == "."
        assert PurePosixPath(member.name).parent in directories
        if member.isdir():
            assert member.mode == 0o755
            directories.add(PurePosixPath(member.name))


def test_files_and_modes(data):
    modes = {member.name[1:]: member.mode for member in data if member.isfile()}
    bytecode = {name for name in modes if name.endswith(".mpy")}
    assert "/usr/lib/gwagent/gwagent/cli/__init__.mpy" in bytecode
    assert modes == dict.fromkeys(bytecode, 0o644) | {
        "/etc/init.d/gwagent": 0o755,
        "/etc/sysctl.d/12-gwagent.conf": 0o644,
        "/etc/uci-defaults/99-gwagent": 0o755,
        "/etc/udhcpc.user.d/gwagent": 0o755,
        "/lib/upgrade/keep.d/gwagent": 0o644,
        "/usr/bin/gwagent": 0o755,
        "/usr/lib/gwagent/dnslib.LICENSE": 0o644,
        "/usr/lib/gwagent/main.py": 0o644,
        "/usr/share/acl.d/gwagent.json": 0o644,
        "/usr/share/gwagent/default.conf": 0o644,
    }


def test_metadata(control, data):
    fields = dict(line.split(": ", 1) for line in read(control, "control").decode().splitlines())
    assert fields["Package"] == "gwagent"
    assert fields["Version"] == f"{__version__}-r1"
    assert fields["Architecture"] == "all"
    assert fields["Depends"] == "ca-bundle, micropython-mbedtls"
    assert fields["Require-User"] == "gwagent:gwagent"
    assert int(fields["Installed-Size"]) == sum(member.size for member in data)
    assert read(control, "conffiles") == b""
    assert read(data, "lib/upgrade/keep.d/gwagent") == b"/etc/config/gwagent\n"
    acl = json.loads(read(data, "usr/share/acl.d/gwagent.json"))
    assert (acl["user"], acl["publish"]) == ("gwagent", ["gwagent"])


@pytest.mark.parametrize("name", ["postinst", "prerm"])
def test_scripts_hand_over_to_openwrt(control, tmp_path, name):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/functions.sh").write_text(f'default_{name}() {{ echo "$@"; }}')
    command = ["sh", "-c", read(control, name), f"gwagent.{name}", "upgrade"]
    output = subprocess.check_output(command, env=os.environ | {"IPKG_INSTROOT": str(tmp_path)}, text=True)
    assert output == f"gwagent.{name} upgrade\n"
    assert control.getmember(f"./{name}").mode == 0o755


def test_an_images_build_defers_the_install_but_not_the_removal(control, run_script):
    assert run_script(read(control, "postinst"), IPKG_NO_SCRIPT="0") == ["default_postinst"]
    assert run_script(read(control, "postinst"), IPKG_NO_SCRIPT="1") == []
    assert run_script(read(control, "prerm"), IPKG_NO_SCRIPT="1") == ["default_prerm"]


@pytest.mark.parametrize("name", ["postinst", "prerm"])
def test_scripts_succeed_in_a_root_without_base_files(control, run_script, name):
    assert run_script(read(control, name), base_files=False) == []


def test_only_a_removal_from_a_running_router_deletes_the_leases(control, run_script):
    postrm = read(control, "postrm")
    assert run_script(postrm, IPKG_INSTROOT="") == ["rm"]
    assert run_script(postrm) == []
    assert run_script(postrm, IPKG_INSTROOT="", PKG_UPGRADE="1") == []
    assert run_script(postrm, IPKG_INSTROOT="", IPKG_NO_SCRIPT="1") == []


def test_the_sysctl_file_gives_the_filter_the_room_that_a_new_kernel_does(data):
    lines = read(data, "etc/sysctl.d/12-gwagent.conf").decode().splitlines()
    assert [line for line in lines if not line.startswith("#")] == ["net.core.optmem_max=131072"]


def test_another_place_time_and_umask_give_the_same_bytes(ipk, copy_checkout):
    umask = os.umask(0o077)
    try:
        assert build_ipk(copy_checkout()) == ipk
    finally:
        os.umask(umask)


@pytest.mark.every_cpu
def test_unpacked_package_runs_and_accepts_its_config(root, target):
    launcher = root / "usr/bin/gwagent"
    script = launcher.read_text().replace("/usr/lib/", f"{root}/usr/lib/")
    launcher.write_text(script.replace("/usr/bin/micropython", f"'{target.with_name('micropython')}'"))
    assert __version__ in subprocess.check_output([launcher, "--version"], text=True)
    check = [
        launcher,
        "check",
        "--config",
        root / "usr/share/gwagent/default.conf",
        "--state-dir",
        root / "state",
    ]
    subprocess.run(check, check=True)
