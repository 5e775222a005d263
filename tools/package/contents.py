"""The project's packages, and what goes into each."""

import runpy
from pathlib import Path

from tools.bytecode import compile_tree
from tools.layout import AGENT, OPENWRT
from tools.package.model import UNLESS_DEFERRED, File, Package, is_config

RELEASE = 1
# The feed's Makefile has the same two scripts, and says why.
DISOWN_CONFIG = r"""list="$IPKG_INSTROOT/usr/lib/opkg/info/gwagent.list"
[ ! -f "$list" ] || sed -i '\,^/etc/config/gwagent,d' "$list"
"""
TIDY_UP = f"""{UNLESS_DEFERRED}
[ -n "$IPKG_INSTROOT" ] || [ "$PKG_UPGRADE" = 1 ] || rm -f /var/run/gwagent/lease.*"""
# What the SDK makes of a conffile that the package does not hold.
KEEP_LIST = {"lib/upgrade/keep.d/gwagent": File(b"/etc/config/gwagent\n")}
# rpcd reads ACL files only when told to.
REFRESH_LUCI = """[ -n "$IPKG_INSTROOT" ] && exit 0
rm -f /tmp/luci-indexcache.*
/etc/init.d/rpcd reload
exit 0"""


def all_packages() -> list[Package]:
    version = runpy.run_path(str(AGENT / "gwagent/__init__.py"))["__version__"]
    return [describe(f"{version}-r{RELEASE}") for describe in (agent_package, luci_package)]


def agent_package(version: str) -> Package:
    bytecode = {f"usr/lib/gwagent/{name}": File(content) for name, content in compile_tree(AGENT).items()}
    return Package(
        name="gwagent",
        version=version,
        description="Shares chosen mDNS services between networks, lets WebRTC calls cross them, "
        "and finds the ISP's location server (LIS).",
        depends=("ca-bundle", "micropython-mbedtls"),
        files=read_tree(OPENWRT / "gwagent/files") | KEEP_LIST | bytecode,
        account="gwagent",
        before_install=DISOWN_CONFIG,
        after_removal=TIDY_UP,
        license="MIT AND BSD-2-Clause",  # The second is dnslib's.
    )


def luci_package(version: str) -> Package:
    app = OPENWRT / "luci-app-gwagent"
    pages = {f"www/{path}": file for path, file in read_tree(app / "htdocs").items()}
    return Package(
        name="luci-app-gwagent",
        version=version,
        description="LuCI support for gwagent and its mDNS sharing",
        depends=("gwagent", "luci-base"),
        files=read_tree(app / "root") | pages,
        after_install=REFRESH_LUCI,
        section="luci",
    )


def read_tree(root: Path) -> dict[str, File]:
    files = {}
    for source in root.rglob("*"):
        if source.is_file():
            path, content = str(source.relative_to(root)), source.read_bytes()
            files[path] = File(content, installed_mode(path, content))
    return files


def installed_mode(path: str, content: bytes) -> int:
    """The checkout's own modes are no guide: they follow the umask, and git cannot keep 0600."""
    if is_config(path):
        return 0o600
    return 0o755 if content.startswith(b"#!") else 0o644
