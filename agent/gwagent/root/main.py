"""The root side: a small process that does for the daemon the few things that need privilege.

It is forked before the daemon's code is loaded, reads nothing from the network, takes no path or
command from the daemon, and ends, withdrawing what it published, when the daemon does.
"""

from gwagent.base.defaults import Paths, socket_path
from gwagent.errors import Failure
from gwagent.root import apart, rules
from gwagent.root.publisher import Publisher, forward_local
from gwagent.root.workers import Workers
from gwagent.router import survey
from gwagent.rpc import channel
from gwagent.settings import config
from gwagent.system import clock, errno, faults, files, log, process, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.lis.records import Task, WorkerNews
    from gwagent.rpc.channel import Message
    from gwagent.settings.shapes import Settings


_NAME = "gwagent-root"
_DONE_APART = ("layout", "doctor", "plan")  # they read whole config files, and change nothing


class Root:
    """Serves the daemon's requests, one at a time."""

    def __init__(self, paths: Paths, settings: "Settings", fds: tuple[int, int, int, int]) -> None:
        """The daemon asks over `requests`. Workers, which are no longer root, report to it over `results`."""
        requests, results, self._tap, lock = fds
        self._private_fds = [requests, results, lock]
        self._paths = paths
        self._settings = settings
        self._daemon = channel.Channel(requests)
        self._publisher = Publisher(paths.ubus)
        self._rules = rules.Rules(paths.ubus)
        self._workers = Workers(results, [requests, self._tap, lock])
        self._verbs: dict[str, Callable[[Message], Message]] = {
            "settings": self._load_settings,
            "layout": lambda _: apart.abridged_layout(),
            "rules": self._renew_rules,
            "doctor": self._doctor,
            "plan": self._plan,
            "tap": self._open_tap,
            "discover": self._discover,
            "publish": self._publish,
            "bridge": self._bridge,
            "withdraw": self._withdraw,
        }

    def serve(self) -> None:
        process.set_name(_NAME)
        try:
            while True:
                process.collect_garbage_every(32768)  # reading a config file sets another pace
                self._wait_for_request()
                request = self._daemon.receive()
                if request is None:
                    return
                self._daemon.send(self._reply_to(request))
        except OSError as error:
            if error.args[0] not in (errno.EPIPE, errno.ECONNRESET):  # the daemon went in mid-request
                raise
        finally:
            self._workers.stop()
            files.remove(socket_path(self._paths.state_dir))
            self._publisher.withdraw()

    def _wait_for_request(self) -> None:
        daemon, workers = self._daemon.fd, self._workers
        while True:
            if self._rules.unsettled and not sockets.wait(workers.lifeline, 0):
                if sockets.wait(daemon, rules.LOOK_AGAIN):
                    return
                self._rules.look_again()
                continue
            ready = sockets.readable([daemon, workers.lifeline])
            if daemon in ready:
                return
            if ready:
                workers.ended()

    def _reply_to(self, request: "Message", *, in_child: bool = False) -> "Message":
        try:
            if request["verb"] in _DONE_APART and not in_child:
                return apart.call(lambda: self._reply_to(request, in_child=True), _NAME)
            return channel.wrap(self._verbs[request["verb"]](request))
        except Failure as failure:
            return channel.wrap(failure)
        except Exception as error:  # the daemon logs and counts it
            return dict(channel.wrap(Failure(log.describe(error))), fault=faults.describe(error, _NAME))

    def _load_settings(self, _: "Message") -> "Message":
        self._settings = config.in_effect(config.load(self._paths.config))
        return dict(self._settings)

    def _renew_rules(self, _: "Message") -> "Message":
        def zones() -> "Message":
            return {"zones": survey.topology(self._settings, self._paths.ubus).zones_to_open()}

        if survey.opened_zones(self._paths.ubus) is not None:
            self._rules.renew(apart.call(zones, _NAME)["zones"])
        return {}

    def _doctor(self, request: "Message") -> "Message":
        from gwagent.doctor.examination import examine
        from gwagent.doctor.settling import settled_zones
        from gwagent.doctor.withheld import notes

        settings = self._settings
        try:
            config.load(self._paths.config)
        except Failure as failure:
            settings = settings.copy()
            settings["warnings"] = ["the old settings are in use: %s" % failure]
        ubus = self._paths.ubus
        topology = survey.topology(settings, ubus)
        opened = settled_zones(ubus, topology.zones_to_open())
        return {"findings": examine(topology, opened, request["status"]), "notes": notes(request["status"])}

    def _plan(self, request: "Message") -> "Message":
        from gwagent.access import plan

        topology = survey.topology(config.load(self._paths.config), self._paths.ubus)
        given = [request[name] for name in ("wanted", "devices", "allow", "revoke", "services")]
        return dict(plan.make(topology, *given))

    def _open_tap(self, request: "Message") -> "Message":
        from gwagent.root import tap

        def served() -> "Message":
            placed = survey.topology(self._settings, self._paths.ubus).placed
            return {"indexes": [each.index for each in placed.values() if each.index in request["indexes"]]}

        tap.run(apart.call(served, _NAME)["indexes"], self._tap, self._private_fds)
        return {}

    def _publish(self, request: "Message") -> "Message":
        disowned = request.get("disowned") is True
        return dict(self._publisher.publish(clock.seconds(), self._settings, request["found"], disowned))

    def _bridge(self, request: "Message") -> "Message":
        forward_local(self._paths.ubus, self._settings["main"]["dns_port"] if request["listening"] else 0)
        return {}

    def _withdraw(self, _: "Message") -> "Message":
        self._publisher.withdraw()
        return {}

    def _discover(self, request: "Message") -> "Message":
        """Ends the last worker and, given a task, starts another."""
        task: Task = request["task"]

        def work(tell: "Callable[[WorkerNews], None]") -> None:
            from gwagent.root import worker  # dnslib and TLS are loaded here alone

            worker.work_for_daemon(self._settings["lis"], self._paths.state_dir, task, tell)

        if task:
            self._workers.start(task["number"], work)
        else:
            self._workers.stop()
        return {}
