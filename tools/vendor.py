"""Cuts dnslib down to one MicroPython module that packs queries and parses replies.

Needs only the standard library, so that an OpenWrt feed can use it.
"""

import ast
import hashlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

VERSION = "0.9.26"
# Of the files that we read, so that one pin serves the sdist, the wheel and an installed copy.
SHA256 = "5fd53e81d009ada4170ca3e63fed324b5852a54fcac1c9436a06838975a8266e"

PRELUDE = "import random, struct\nint_types = (int,)\nbyte_types = (bytes, bytearray)\n"

# By module, in order of dependence: each function or class to keep, and which of its members.
FLAGS = " ".join(f"get_{f} set_{f} {f}" for f in ("qr", "opcode", "tc", "rd", "rcode"))
KEEP = {
    "bit": {"get_bits": "", "set_bits": ""},
    "ranges": dict.fromkeys(
        ("check_instance", "check_bytes", "range_property", "H", "I", "ntuple_range", "IP4", "IP6"), ""
    ),
    "buffer": {"BufferError": "", "Buffer": "__init__ remaining get pack append unpack"},
    "label": {
        "DNSLabelError": "",
        "DNSLabel": "__init__ __len__",
        "DNSBuffer": "__init__ decode_name encode_name",
    },
    "dns": {
        "DNSError": "",
        "DNSRecord": "parse __init__ set_header_qa pack",
        "DNSHeader": f"id bitmap q a auth ar parse __init__ pack {FLAGS}",
        "DNSQuestion": "parse __init__ get_qname set_qname qname pack",
        "EDNSOption": "__init__",
        "RR": "rtype rclass ttl parse __init__ get_rname set_rname rname",
        "RD": "parse __init__",
        "A": "data parse __init__",
        "AAAA": "data parse __init__",
        "CNAME": "parse __init__ get_label set_label label",
        "NAPTR": "order preference parse __init__ get_replacement set_replacement replacement",
    },
}

# Pattern, replacement, and how often it must match the selection.
EDITS = (
    # Numbers make the tables of names needless. Other types stay opaque, as RD.
    (r"QTYPE\.OPT", "41", 3),
    (r"RDMAP\.get\(QTYPE\.get\(rtype\),", "{1: A, 5: CNAME, 28: AAAA, 35: NAPTR}.get(rtype,", 1),
    (r"\(BufferError, BimapError\)", "BufferError", 9),
    # Names and addresses as text would need re, itertools and the IDNA codec.
    (r"(?s)elif type\(label\) is not bytes:.*?\n\n", "else: raise TypeError(label)\n\n", 1),
    (r"self\.data = _parse_ipv6\(data\)", "raise TypeError(data)", 1),
    # MicroPython has no struct.error, and get() has already checked the length.
    (r"try:\n +(data = self\.get.*)\n +(return .*)\n +except struct\.error.*\n.*", r"\1; \2", 1),
    # A label may hold any bytes (RFC 2181, section 11), but dnslib insists on UTF-8.
    (r"try:\n +l\.decode\(\)\n.*\n.*\n +", "", 1),
)


def vendor(origin: Path, mpy_cross: str) -> dict[str, bytes]:
    """Returns the bytecode and the licence by their paths in /usr/lib/gwagent."""
    with tempfile.TemporaryDirectory() as scratch:
        if origin.is_file():
            unpack(origin, scratch)
            origin = Path(scratch)
        modules, licence = read_pinned(origin)
        Path(scratch, "dnslib.py").write_text(cut_down(modules))
        subprocess.run(
            [mpy_cross, "-O3", "-o", f"{scratch}/out.mpy", "-s", "dnslib.py", f"{scratch}/dnslib.py"],
            check=True,
        )
        return {"dnslib.mpy": Path(scratch, "out.mpy").read_bytes(), "dnslib.LICENSE": licence}


def unpack(archive: Path, directory: str) -> None:
    """The archive is not verified yet, so its own paths must not decide where files go."""
    if archive.suffix == ".whl":
        shutil.unpack_archive(archive, directory, "zip")
    else:
        subprocess.run(["tar", "-xzf", archive, "-C", directory, "--strip-components=1"], check=True)


def read_pinned(root: Path) -> tuple[dict[str, bytes], bytes]:
    metadata = root / f"dnslib-{VERSION}.dist-info"
    try:
        modules = {name: (root / f"dnslib/{name}.py").read_bytes() for name in KEEP}
        licence = ((metadata if metadata.exists() else root) / "LICENSE").read_bytes()
    except FileNotFoundError as error:
        raise SystemExit(f"not dnslib {VERSION}: {error}")
    digest = hashlib.sha256(b"\0".join([*modules.values(), licence])).hexdigest()
    if digest != SHA256:
        raise SystemExit(f"not dnslib {VERSION}: its SHA-256 is {digest}, not {SHA256}")
    return modules, licence


def cut_down(modules: dict[str, bytes]) -> str:
    source = PRELUDE
    for module, wanted in KEEP.items():
        for node in pick(ast.parse(modules[module]).body, list(wanted), module):
            if isinstance(node, ast.ClassDef):
                node.body = pick(node.body, wanted[node.name].split(), node.name) or [ast.Pass()]
            source += ast.unparse(node) + "\n"
    for pattern, replacement, expected in EDITS:
        source, count = re.subn(pattern, replacement, source)
        if count != expected:
            raise SystemExit(f"dnslib matches {pattern} {count} times, not {expected}")
    return source


def pick(body: list[ast.stmt], names: list[str], owner: str) -> list[ast.stmt]:
    if missing := set(names) - set(map(defined_name, body)):
        raise SystemExit(f"dnslib's {owner} lacks {', '.join(sorted(missing))}")
    return [node for node in body if defined_name(node) in names]


def defined_name(node: ast.stmt) -> str:
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0])
    return getattr(node, "name", "")
