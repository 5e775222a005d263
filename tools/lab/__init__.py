"""A home network in Linux network namespaces, with real agents and real browsers.

with Lab() as lab:
    laptop = lab.segment("lan").host("laptop")
    tablet = lab.segment("iot").host("tablet")
    Agent(lab.router, [launcher("host")]).configure({"lan": ["iot"], "iot": []}).start()
    seconds = call(Chromium(laptop), Firefox(tablet))
"""

from tools.lab.agent import CPYTHON, TARGETS, Agent, launcher
from tools.lab.browser import Browser, Chromium, Firefox, call, candidate_addresses
from tools.lab.namespace import Namespace, Process
from tools.lab.network import Host, Lab, Segment, missing_privilege
from tools.lab.waiting import LabError, poll, wait_for

__all__ = [
    "CPYTHON",
    "TARGETS",
    "Agent",
    "Browser",
    "Chromium",
    "Firefox",
    "Host",
    "Lab",
    "LabError",
    "Namespace",
    "Process",
    "Segment",
    "call",
    "candidate_addresses",
    "launcher",
    "missing_privilege",
    "poll",
    "wait_for",
]
