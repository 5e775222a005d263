"""`make test` runs these tests short, and `make soak` long."""

import os


def scaled(short, long):
    return long if os.environ.get("SOAK") == "long" else short
