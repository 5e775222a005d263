#!/bin/sh
# Usage: venv.sh DIRECTORY PYTHON REQUIREMENTS
set -eu
"$2" -m venv "$1"
"$1/bin/pip" install --disable-pip-version-check --requirement "$3"
