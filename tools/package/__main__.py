"""Writes every package to dist/ in the format named."""

import argparse

from tools.layout import DIST, ROOT, replace_file
from tools.package import apk, ipk
from tools.package.contents import all_packages

FORMATS = {"ipk": (ipk.file_name, ipk.encode), "apk": (apk.file_name, apk.encode)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools.package", description=__doc__)
    parser.add_argument("format", choices=FORMATS)
    file_name, encode = FORMATS[parser.parse_args().format]
    for package in all_packages():
        path = DIST / file_name(package)
        replace_file(path, encode(package))
        print(path.relative_to(ROOT))


if __name__ == "__main__":
    main()
