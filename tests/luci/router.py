"""What a browser sees of a router: uhttpd with the app's files, and rpcd holding it to the app's ACL."""

import json
import mimetypes
import os
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from string import Template

from gwagent.errors import BadInput
from gwagent.openwrt import uci

HERE = Path(__file__).parent
APP = HERE.parents[1] / "openwrt/luci-app-gwagent"
ACL_FILE = APP / "root/usr/share/rpcd/acl.d/luci-app-gwagent.json"
MENU_FILE = APP / "root/usr/share/luci/menu.d/luci-app-gwagent.json"
ACL, DEVICES_ACL = json.loads(ACL_FILE.read_text()).values()
MENU = json.loads(MENU_FILE.read_text())
LUCI_STATIC = Path(os.environ.get("LUCI_STATIC") or HERE / "double")
NOT_FOUND, DENIED, TIMEOUT = 4, 6, 7


class Router:
    def __init__(self, namespace, address):
        server = namespace.inside(lambda: ThreadingHTTPServer((address, 80), Handler))
        server.router = self
        namespace.cleanup.enter_context(server)
        namespace.cleanup.callback(server.shutdown)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        self.url = f"http://{address}/cgi-bin/luci/admin/services/gwagent/"
        self.reset()

    def reset(self):
        self.methods = {}  # each one's reply, ubus status or function; none when the daemon is stopped
        self.calls = []
        self.writable = True
        self.has_devices_acl = True
        self.applied = 0
        self.configs, self.changes = {}, {}
        self.networks = ["loopback", "lan", "iot", "guest", "wan", "wan6"]
        for config in ("gwagent", "firewall", "dhcp"):
            self.set_config("", config)

    @property
    def sections(self):
        return self.configs["gwagent"]

    @property
    def staged(self):
        return self.changes["gwagent"]

    def set_config(self, text, config="gwagent"):
        if config == "gwagent":
            self.file = text  # a save only stages changes
        self.changes[config] = []
        try:
            parsed = uci.parse(text.encode(), config)
        except BadInput:
            del self.configs[config]
            return
        self.configs[config] = {}
        for section in parsed:
            values = {
                name: [each.text for each in given] if name in section.lists else section.get(name)
                for name, given in section.values.items()
            }
            self._add(config, section.kind, section.name, values)

    def config_text(self, config="gwagent"):
        """The file as uci would write it on applying."""
        lines = []
        for name, section in self.configs[config].items():
            lines.append(f"config {section['.type']} {'' if section['.anonymous'] else name}")
            for option, value in section.items():
                keyword, items = ("list", value) if isinstance(value, list) else ("option", [value])
                if not option.startswith("."):
                    lines += [f"{keyword} {option} '" + item.replace("'", r"'\''") + "'" for item in items]
        return "\n".join(lines) + "\n"

    def _add(self, config, kind, name, values):
        sections = self.configs[config]
        index = max((section[".index"] for section in sections.values()), default=-1) + 1
        key = name or f"cfg{index:06x}"
        sections[key] = {".type": kind, ".name": key, ".anonymous": not name, ".index": index, **values}
        return key

    def _grants(self):
        writes = [ACL["write"], DEVICES_ACL["write"]] if self.has_devices_acl else [ACL["write"]]
        return [ACL["read"], *writes] if self.writable else [ACL["read"]]

    def _may(self, access, config):
        if config in ACL[access]["uci"]:
            return access == "read" or self.writable
        grant = DEVICES_ACL["write"]
        return grant in self._grants() and access in grant["uci"].get(config, [])

    def _uci(self, method, arguments):
        if method == "changes":
            return {"changes": {config: changes for config, changes in self.changes.items() if changes}}
        config, name = arguments["config"], arguments.get("section") or arguments.get("name")
        if (method, config) == ("get", "luci"):  # LuCI 25.12 reads its own settings
            return {"values": {}}
        if not self._may("read" if method == "get" else "write", config):
            return DENIED
        if config not in self.configs:
            return NOT_FOUND
        sections = self.configs[config]
        if method == "get":
            return {"values": sections}
        changes = self.changes[config]
        if method == "add":
            verb, name = "set" if name else "add", self._add(config, arguments["type"], name, {})
            changes.append([verb, name, arguments["type"]])
        for option, value in arguments.get("values", {}).items():
            changes.append(["set", name, option, str(value)])
            sections[name][option] = value
        for option in arguments.get("options") or []:
            changes.append(["remove", name, option])
            del sections[name][option]
        if method == "delete" and not arguments.get("options"):
            changes.append(["remove", name])
            del sections[name]
        return {"section": name} if method == "add" else 0

    def _call(self, name, method, arguments):
        self.calls.append(f"{name}.{method}")
        if name == "gwagent":
            if not self.methods:
                return {"error": {"code": -32000, "message": "Object not found"}}
            if not any(method in grant["ubus"][name] for grant in self._grants()):
                return {"error": {"code": -32002, "message": "Access denied"}}
            reply = self.methods[method]
            reply = reply(**arguments) if callable(reply) else reply
        elif name == "uci":
            reply = self._uci(method, arguments)
        elif name == "file" and method in ACL["read"]["ubus"]["file"]:
            reply = {"data": self.file} if arguments["path"] in ACL["read"]["file"] else DENIED
        elif name == "session":
            reply = {"access": arguments["function"] != "write" or self._may("write", arguments["object"])}
        elif name == "network.interface":
            reply = {"interface": [{"interface": network} for network in self.networks]}
        else:
            reply = {}
        if isinstance(reply, tuple):  # a failure that says why
            return {"result": reply}
        return {"result": [reply] if isinstance(reply, int) else [0, reply]}

    def answer(self, request):
        if isinstance(request, list):
            return [self.answer(each) for each in request]
        reply = self._call(*request["params"][1:]) if request["method"] == "call" else {"result": {}}
        return {"jsonrpc": "2.0", "id": request["id"], **reply}

    def page(self, path):
        return Template((HERE / "page.html").read_text()).substitute(
            path=json.dumps(path.split("/")),
            view=MENU[path]["action"]["path"],
            readonly=json.dumps(not self.writable),
        )


def menu_tree():
    tree = {}
    for path, entry in {"admin": {"title": "Admin"}, "admin/services": {"title": "Services"}, **MENU}.items():
        node = tree
        for name in path.split("/"):
            node = node.setdefault("children", {}).setdefault(name, {"satisfied": True})
        node.update(entry)
    return tree


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.split("?")[0].removeprefix("/cgi-bin/luci/").removeprefix("/luci-static/")
        files = [root / path for root in (APP / "htdocs/luci-static", LUCI_STATIC) if path[0] != "/"]
        if path in MENU:
            self._reply("text/html", self.server.router.page(path).encode())
        elif path == "admin/menu":
            self._reply("application/json", json.dumps(menu_tree()).encode())
        elif file := next(filter(Path.is_file, files), None):
            self._reply(mimetypes.guess_type(file)[0], file.read_bytes(), "max-age=3600")
        else:
            self.send_error(404)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.path.startswith("/ubus/"):
            self._reply("application/json", json.dumps(self.server.router.answer(json.loads(body))).encode())
        else:  # with nothing to confirm, LuCI stays on the page
            self.server.router.applied += "admin/uci/apply" in self.path
            self.send_response(204)
            self.end_headers()

    def _reply(self, kind, body, caching="no-store"):
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", caching)
        self.end_headers()
        self.wfile.write(body)

    def handle(self):
        with suppress(ConnectionError):  # the browser has moved on to the next page
            super().handle()

    def log_message(self, *_):
        pass
