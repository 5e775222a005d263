"""Makes the app's translation template. Run this file to rewrite it."""

import json
import re
from pathlib import Path

APP = Path(__file__).resolve().parents[2] / "openwrt/luci-app-gwagent"
TEMPLATE = APP / "po/templates/gwagent.pot"
PATTERNS = {".js": r"\b_\('([^'\\]*)'\)", ".json": r'"(?:title|description)": "([^"\\]*)"'}


def template():
    places = {}
    for path in sorted(path for path in APP.rglob("*") if path.suffix in PATTERNS):
        source = path.read_text()
        messages = re.findall(PATTERNS[path.suffix], source)
        assert len(messages) >= len(re.findall(r"(?<![\w)])_\(", source)), (
            f"{path}: give _() one plain literal"
        )
        for message in dict.fromkeys(messages):
            places.setdefault(message, []).append(f"#: {path.relative_to(APP)}\n")
    entries = [
        f'{"".join(places[message])}msgid {json.dumps(message, ensure_ascii=False)}\nmsgstr ""\n'
        for message in sorted(places)
    ]
    return "\n".join(['msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8"\n', *entries])


if __name__ == "__main__":
    TEMPLATE.write_text(template())
