"""Runs atheris over the parsers, and reports. The corpus is kept and grows from run to run."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.fuzz.mutation import TOKENS
from tests.fuzz.parsers import PARSERS


def fuzz(name, directory, seconds):
    corpus, log = directory / name, directory / f"{name}.log"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(PARSERS[name][1]()):
        (corpus / f"seed-{number}").write_bytes(seed)
    command = [sys.executable, "-m", "tests.fuzz.engine", name, corpus, f"-max_total_time={seconds}"]
    command += ["-max_len=9000", "-timeout=30", "-print_final_stats=1", f"-dict={directory}/tokens"]
    with log.open("wb") as output:
        command.append(f"-artifact_prefix={corpus}-")
        failed = subprocess.run(command, stdout=output, stderr=output, check=False).returncode != 0
    runs = re.findall(rb"number_of_executed_units: (\d+)", log.read_bytes()) or [0]
    print(f"{name:<12}{int(runs[0]):>12,} runs  {f'FAILED: see {log}' if failed else 'ok'}", flush=True)
    return failed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", help=" ".join(PARSERS))
    parser.add_argument("--corpus", type=Path, required=True)
    parser.add_argument("--seconds", type=int, required=True)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    if not set(options.parsers) <= set(PARSERS):
        parser.error("the parsers are " + " ".join(PARSERS))
    options.corpus.mkdir(parents=True, exist_ok=True)
    escaped = ["".join(f"\\x{byte:02x}" for byte in token) for token in TOKENS]
    (options.corpus / "tokens").write_text("".join(f'"{token}"\n' for token in escaped))
    with ThreadPoolExecutor(options.jobs) as pool:
        names = options.parsers or PARSERS
        return any(list(pool.map(lambda name: fuzz(name, options.corpus, options.seconds), names)))


sys.exit(main())
