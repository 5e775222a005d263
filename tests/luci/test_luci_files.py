"""The files beside the views."""

from tests.luci.router import ACL
from tests.luci.translations import TEMPLATE, template


def test_the_translation_template_is_up_to_date():
    assert TEMPLATE.read_text() == template(), "run: python3 tests/luci/translations.py"


def test_the_acl_grants_no_method_that_is_for_local_programs():
    assert ACL["read"] == {
        "file": {"/etc/config/gwagent": ["read"]},
        "ubus": {"file": ["read"], "gwagent": ["status", "lis", "doctor"]},
        "uci": ["gwagent"],
    }
    assert ACL["write"] == {"ubus": {"gwagent": ["rediscover"]}, "uci": ["gwagent"]}
