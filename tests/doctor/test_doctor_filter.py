"""The socket filter at a low net.core.optmem_max: the status and the doctor."""

from pathlib import Path

from gwagent.doctor.segments import _shallow_filters
from gwagent.mdns.filter import FULL_DEPTH
from tests.doctor.test_doctor import Router

LIMIT = "net/core/optmem_max"


def test_the_doctor_names_the_served_segments_with_a_shallow_filter_or_none():
    depths = {"full": FULL_DEPTH, "shallow": 10, "none": 0}
    segments = {name: {"up": True, "filter_depth": depth} for name, depth in depths.items()}
    segments["down"] = {"up": False, "filter_depth": 0}
    none, shallow = (finding["cause"] for finding in _shallow_filters({"segments": segments}, set()))
    assert "segment none: no socket filter" in none
    assert "segment shallow: the socket filter has depth 10 of 20" in shallow


def test_the_deepest_walk_that_fits_is_taken_and_told(lab, one_target):
    router = Router(lab, [one_target])
    assert router.agent.segment("lan")["filter_depth"] == FULL_DEPTH
    # Before Linux 6.8 the limit is the whole machine's, and a namespace does not show it.
    if lab.router.inside(Path("/proc/sys", LIMIT).exists):
        for limit, depths in [(10240, range(10, 13)), (4096, range(2, 6))]:
            router.agent.stop()
            lab.router.sysctl(LIMIT, limit)
            assert router.agent.start().segment("lan")["filter_depth"] in depths
            assert list(router.findings()) == ["shallow-filter"]
