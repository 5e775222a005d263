"""One parser under atheris. Usage: python -m tests.fuzz.engine PARSER [LIBFUZZER_ARGUMENT...]"""

import sys

import atheris

with atheris.instrument_imports(include=["gwagent", "dnslib"]):
    from tests.fuzz.parsers import PARSERS

if __name__ == "__main__":
    check, _ = PARSERS[sys.argv.pop(1)]
    atheris.Setup(sys.argv, lambda data: check(data) and None)
    atheris.Fuzz()
