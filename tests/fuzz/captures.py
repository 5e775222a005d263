"""The recordings in tests/captures, on any interpreter."""

import json


def load(name):
    with open("%s/captures/%s.json" % (__file__.rsplit("/", 2)[0], name)) as file:
        return json.load(file)
