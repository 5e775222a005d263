"""The files beside the views."""

from tests.luci.router import ACL, DEVICES_ACL
from tests.luci.translations import TEMPLATE, template


def test_the_translation_template_is_up_to_date():
    assert TEMPLATE.read_text() == template(), "run: python3 tests/luci/translations.py"


def test_the_acl_grants_no_method_that_is_for_local_programs():
    assert ACL["read"] == {
        "file": {"/etc/config/gwagent": ["read"]},
        "ubus": {"file": ["read"], "gwagent": ["status", "lis", "doctor", "browse"]},
        "uci": ["gwagent"],
    }
    assert ACL["write"] == {"ubus": {"gwagent": ["rediscover"]}, "uci": ["gwagent"]}


def test_the_firewall_and_leases_take_a_grant_of_their_own_that_no_reader_has():
    both = ["read", "write"]
    assert "read" not in DEVICES_ACL
    assert DEVICES_ACL["write"] == {"ubus": {"gwagent": ["plan"]}, "uci": {"dhcp": both, "firewall": both}}
