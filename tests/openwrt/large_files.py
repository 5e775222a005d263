"""Network, DHCP and firewall sections by the thousand, as `uci commit` writes them."""


def _section(kind, name="", /, **options):
    lines = [f"\nconfig {kind} '{name}'" if name else f"\nconfig {kind}"]
    return "\n".join(lines + [f"\toption {key} '{value}'" for key, value in options.items()]) + "\n"


def address(number):
    return f"10.77.{number // 250}.{number % 250 + 1}"


def mac(number):
    return f"02:00:00:00:{number >> 8:02x}:{number & 255:02x}"


def host_name(number):
    return f"device-{number}-of-the-house"


def leases(count):
    options = {"dns": 1, "leasetime": "infinite", "duid": "000100012f3a4b5c020000000000"}
    return "".join(
        _section("host", name=host_name(n), mac=mac(n), ip=address(n), **options) for n in range(count)
    )


def routes(count):
    options = {"interface": "lan", "gateway": "192.168.1.254", "metric": 10}
    return "".join(_section("route", f"route{n}", target=address(n) + "/32", **options) for n in range(count))


def rules(count, zones=("lan", "things", "guest")):
    """None of them gives or takes sight, or drops mDNS."""
    lan, iot, guest = zones

    def rule(n):
        kinds = [
            {"src": guest, "dest": iot, "proto": "tcp", "dest_ip": address(n), "dest_port": 1000 + n},
            {"src": lan, "dest": "wan", "src_mac": mac(n), "weekdays": "Mon Tue", "target": "REJECT"},
            {"src": iot, "dest": "wan", "proto": "all", "src_ip": address(n), "target": "DROP"},
            {"src": guest, "proto": "udp", "src_ip": address(n), "dest_port": 10000 + n},
            {"src": "wan", "proto": "all", "src_ip": f"198.18.{n % 250}.{n // 250 * 4}/30", "target": "DROP"},
        ]
        options = {"target": "ACCEPT"} | kinds[n % len(kinds)]
        return _section("rule", f"rule{n}", name=f"Rule {n} for {host_name(n)}", family="any", **options)

    return "".join(rule(n) for n in range(count))
