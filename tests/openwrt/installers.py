"""Installs, upgrades and removes packages: with the real opkg and apk, or by taking their steps."""

import io
import tarfile

from tools.package import apk, ipk
from tools.package.model import Package, is_config

FORMATS = {"ipk": ipk, "apk": apk}
INFO = "/usr/lib/opkg/info"


def unpack(archive):
    """The content and mode of each file in a gzipped tar."""
    with tarfile.open(fileobj=io.BytesIO(archive), mode="r:gz") as tar:
        return {m.name.removeprefix("./"): (tar.extractfile(m).read(), m.mode) for m in tar if m.isfile()}


class Real:
    def __init__(self, router, kind):
        self._router, self._kind = router, kind
        self.complaints = ""
        if kind == "ipk":
            router.write("/etc/opkg.conf", "dest root /\narch all 1\nlists_dir ext /var/opkg-lists\n")
            self._add, self._delete = "opkg install", "opkg remove"
        else:
            router.run("apk add --initdb --no-network")
            options = "--no-network --force-non-repository"
            self._add, self._delete = f"apk add --allow-untrusted {options}", f"apk del {options}"
        for name in ("ca-bundle", "luci-base", "micropython-mbedtls"):
            self.install(name, FORMATS[kind].encode(Package(name, "1-r1", "A stand-in", (), {})))

    def install(self, name, package):
        self._router.path(f"/tmp/{name}.{self._kind}").write_bytes(package)
        self.complaints += self._router.run(f"{self._add} /tmp/{name}.{self._kind}").stderr

    def remove(self, name):
        self._router.run(f"{self._delete} {name}")


class Double:
    """Both managers keep a config file that differs from the package's, as long as the new one has it too."""

    def __init__(self, router):
        self._router = router
        self._owned = {}
        self.complaints = ""

    def _replace_files(self, name, files):
        edited = set()
        for path, (content, _) in self._owned.pop(name, {}).items():
            file = self._router.path(f"/{path}")
            if is_config(path) and file.read_bytes() != content:
                edited.add(path)
            else:
                file.unlink(missing_ok=True)
        for path, (content, mode) in files.items():
            file = self._router.path(f"/{path}")
            if path in edited or (is_config(path) and file.exists()):
                self.complaints += f"Existing conffile /{path} is different.\n"
            else:
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(content)
                file.chmod(mode)
        if files:
            self._owned[name] = files


class Opkg(Double):
    def install(self, name, package):
        upgrading = name in self._owned
        parts = unpack(package)
        data, control = (unpack(parts[f"{part}.tar.gz"][0]) for part in ("data", "control"))
        control["list"] = ("".join(f"/{path}\n" for path in data).encode(), 0o644)
        if upgrading:
            self._run(name, "prerm", "upgrade", upgrading)
        if "preinst" in control:
            self._router.write("/tmp/preinst", control["preinst"][0].decode())
            self._router.run("/tmp/preinst")
        if upgrading:
            self._run(name, "postrm", "upgrade", upgrading)
            self._drop_obsolete_configs(name, data)
        self._replace_files(name, data | {f"{INFO[1:]}/{name}.{key}": file for key, file in control.items()})
        self._run(name, "postinst", "configure", upgrading)

    def remove(self, name):
        self._run(name, "prerm", "remove")
        self._run(name, "postrm", "remove")
        self._replace_files(name, {})

    def _drop_obsolete_configs(self, name, data):
        """opkg copies an edited conffile aside, and deletes what the old list has and the new one lacks."""
        listed = self._router.path(f"{INFO}/{name}.list").read_text().split()
        for path in [path for path in self._owned[name] if is_config(path) and path not in data]:
            if self._router.path(f"/{path}").read_bytes() != self._owned[name].pop(path)[0]:
                self._router.run(f"cp -p /{path} /{path}-opkg.backup")
            if f"/{path}" in listed:
                self._router.run(f"rm /{path}")
                self.complaints += f"Removing obsolete file /{path}.\n"

    def _run(self, name, script, argument, upgrading=False):
        path = f"{INFO}/{name}.{script}"
        if self._router.path(path).exists():
            self._router.run(f"PKG_UPGRADE={int(upgrading)} {path} {argument}")


class Apk(Double):
    """An upgrade runs none of the old package's scripts."""

    def __init__(self, router):
        super().__init__(router)
        self._scripts = {}

    def install(self, name, package):
        script = ".post-upgrade" if name in self._owned else ".post-install"
        entries = unpack(package)
        self._scripts[name] = {path: entries.pop(path)[0] for path in list(entries) if path[0] == "."}
        self._replace_files(name, entries)
        self._run(name, script)

    def remove(self, name):
        self._run(name, ".pre-deinstall")
        self._replace_files(name, {})
        self._run(name, ".post-deinstall")

    def _run(self, name, script):
        if script in self._scripts[name]:
            self._router.write("/tmp/script", self._scripts[name][script].decode())
            self._router.run("/tmp/script")


def installer(router, kind):
    return Real(router, kind) if router.is_real else {"ipk": Opkg, "apk": Apk}[kind](router)
