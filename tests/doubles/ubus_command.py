"""Stands in for `ubus call OBJECT METHOD [JSON]`."""

import json
import sys
from pathlib import Path

from tests.doubles.ubus_client import UbusClient
from tests.doubles.ubus_wire import UbusError

SOCKET = Path("/var/run/ubus/ubus.sock")


def main():
    path, method, *arguments = sys.argv[sys.argv.index("call") + 1 :]
    with UbusClient(SOCKET) as bus:
        try:
            reply = bus.call(path, method, *map(json.loads, arguments))
        except UbusError as error:
            print("Command failed:", error, file=sys.stderr)
            sys.exit(error.status)
    if reply:
        print(json.dumps(reply, indent="\t"))
