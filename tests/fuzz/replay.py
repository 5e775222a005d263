"""Runs a parser's check without atheris, on any interpreter."""

import os

from tests.fuzz.mutation import mutants
from tests.fuzz.parsers import PARSERS


def _accepted(name, inputs):
    count = 0
    for data in inputs:
        try:
            count += PARSERS[name][0](data)
        except Exception:
            print(name, "fails on", data)
            raise
    return count


def mutate(name, count):
    """Checks the seeds and damaged copies of them; returns how many of each were accepted."""
    seeds = PARSERS[name][1]()
    return _accepted(name, seeds), _accepted(name, mutants(seeds, count))


def _files(directory):
    for name in os.listdir(directory):
        with open(directory + "/" + name, "rb") as file:
            yield file.read()


def corpus(directory):
    """Checks all that `make fuzz` has kept."""
    for name in sorted(set(PARSERS) & set(os.listdir(directory))):
        print(name, _accepted(name, _files(directory + "/" + name)), "accepted")
