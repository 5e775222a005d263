"""One discovery: domain, U-NAPTR, HELD, until a URI passes (RFC 5986 §2)."""

from gwagent.base import names
from gwagent.errors import ClockUnset, Failure, quoted
from gwagent.lis import held
from gwagent.lis.domains import Access
from gwagent.lis.naptr import Walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gwagent.lis.job import Job
    from gwagent.lis.records import Found, Lead, Outcome
    from gwagent.system.transport import Network

    Verdict = held.Pass | Failure

_MAX_STEPS, _MAX_STEP_LENGTH = 80, 400
_MAX_REFUSED = 4
_SOURCES = ("static", "dhcp4", "dhcp6", "dhcp-domain", "reverse-dns")  # best first


class _Skipped(Failure):
    """A URI that is not asked, because it is malformed or the settings forbid it."""


def story(uri: str, verdict: "Verdict") -> str:
    if isinstance(verdict, _Skipped):
        return "%s: skipped: %s" % (quoted(uri), verdict)
    return "%s: %s" % (uri, verdict)


class Discovery:
    """Tries each domain in turn, and keeps the steps that explain the outcome. It is used once."""

    def __init__(
        self, network: "Network", job: "Job", ask_dhcp: "Callable[[bool], dict[int, bytes]]"
    ) -> None:
        self.steps: list[str] = []
        self.verdicts: dict[str, Verdict] = {}  # by URI, so that each is asked at most once
        self.clock_unset = False
        self.access = Access(network, job, ask_dhcp, self._note)
        self._network = network
        self._job = job
        self._current = job["current"]
        self._every_uri, self._verify = False, True  # only check_zone changes these
        self._lead: Lead | None = None
        self._walks: dict[str, Walk] = {}  # of each domain tried
        self._not_locatable = list(job["not_locatable"])
        self._failed: list[str] = []
        self._refused: dict[str, str] = {}

    def _note(self, step: str) -> None:
        if not self._job["detailed"]:
            self.steps[_MAX_STEPS - 1 :] = []  # the last step, which tells the end, is always kept
            step = step[:_MAX_STEP_LENGTH]
        self.steps.append(step)

    def _objection(self, uri: names.Uri) -> str:
        return uri.objection(self._job["allow_http"], self._job["trusted_hosts"])

    def _walk(self) -> Walk:
        """A change restarts dnsmasq, so the URI in use goes first among its equals."""
        walk = Walk(self.access.resolver, self._note, detailed=self._job["detailed"])
        walk.favourite = self._current["uri"] if self._current else ""
        return walk

    def _judge(self, text: str) -> "Verdict":
        try:
            uri = names.Uri(text)
            objection = self._objection(uri) if uri.regexp() else "it is too long to publish"
        except ValueError as error:
            objection = error.args[0]
        if objection:
            return _Skipped(objection)
        if text in self._not_locatable:
            return held.NotLocatable("left alone, since it answered notLocatable")
        if not self._verify:
            return held.Pass(b"", "not contacted, because of --no-verify")
        try:
            return held.verify(self._network, self.access.resolver, uri, self._objection)
        except held.NotLocatable as refusal:
            self._not_locatable.append(text)
            return refusal
        except Failure as failure:
            self._failed.append(text)
            self.clock_unset |= isinstance(failure, ClockUnset)
            return failure

    def _try_uri(self, uri: str) -> "Verdict":
        if uri not in self.verdicts:
            self.verdicts[uri] = self._judge(uri)
        verdict = self.verdicts[uri]
        self._note(story(uri, verdict))
        if isinstance(verdict, Failure) and len(self._refused) < _MAX_REFUSED:
            self._refused.setdefault(uri[:_MAX_STEP_LENGTH], str(verdict)[:_MAX_STEP_LENGTH])
        return verdict

    def _is_mere_alternative(self, domain: str, uri: str) -> bool:
        """Whether this domain led to the LIS in use, and that is another."""
        current = self._current
        return bool(current and current["domain"] == domain and current["uri"] != uri)

    def _is_over(self) -> bool:
        """Only a check stops short for time: a discovery must not seem to have tried a whole domain."""
        if self._lead and not self._every_uri:
            return True
        is_check = self._every_uri or not self._verify
        return is_check and not self._network.deadline.left()

    def _try_domain(self, source: str, domain: str) -> None:
        walk = self._walks[domain] = self._walk()
        if source == "dhcp-domain" and self.access.behind_nat and not self._job["trusted_hosts"]:
            self._note(domain + ": skipped: a private network's option 15 counts only for a trusted_host")
            return
        abandoned = False
        for uri in walk.uris(domain):
            verdict = self._try_uri(uri)
            if uri in self._failed and not self._is_mere_alternative(domain, uri):
                walk.troubled = True
            elif isinstance(verdict, held.NotLocatable) and not abandoned:  # RFC 5986 §4
                abandoned, walk.troubled = True, False
                if not self._every_uri:
                    return
                self._note(domain + ": after notLocatable, a router tries none of its other records")
            elif isinstance(verdict, held.Pass) and not abandoned and not self._lead:
                self._lead = {"uri": uri, "domain": domain, "source": source}
            if self._is_over():
                return

    def _unheard_domain(self, before: str) -> "Iterator[tuple[str, str]]":
        """The domain in use, if the DHCP server that named it was silent and outranks the source `before`."""
        current = self._current
        if not current or current["source"] not in self.access.silent or current["domain"] in self._walks:
            return
        if _SOURCES.index(current["source"]) < _SOURCES.index(before):
            self._note(current["domain"] + ": named by DHCP when it last answered")
            yield current["source"], current["domain"]

    def _domains(self) -> "Iterator[tuple[str, str]]":
        """Silence is no withdrawal, so the domain in use keeps its place in the order."""
        for source, domain in self.access.domains():
            yield from self._unheard_domain(before=source)
            yield source, domain
        yield from self._unheard_domain(before=_SOURCES[-1])

    def _search(self) -> bool:
        """False if the time ran out with a domain still to try."""
        for source, domain in self._domains():
            if not self._network.deadline.left():
                return False
            if domain not in self._walks:
                self._try_domain(source, domain)
            if self._is_over():
                break
        return True

    def _found(self, lead: "Lead") -> "Found":
        walk, passed = self._walks[lead["domain"]], self.verdicts[lead["uri"]]
        found: Found = {
            "uri": lead["uri"],
            "domain": lead["domain"],
            "source": lead["source"],
            "private": isinstance(passed, held.Pass) and names.is_rebind_protected(passed.address),
            "shared": lead["domain"] in walk.shared,
            "ttl": walk.ttl,
        }
        self._keep_reverse_name(found)
        return found

    def _keep_reverse_name(self, found: "Found") -> None:
        """One reverse name for the LIS in use is as good as another, and a change restarts dnsmasq."""
        current = self._current
        if not current or current["uri"] != found["uri"] or current["domain"] in self._walks:
            return
        if current["source"] == found["source"] == "reverse-dns":
            walk = self._walk()
            if list(walk.uris(current["domain"]))[:1] == [found["uri"]]:
                self._note(current["domain"] + ": kept, since it still leads to the same LIS")
                found["domain"], found["ttl"] = current["domain"], min(found["ttl"], walk.ttl)

    def _is_outage(self, finished: bool) -> bool:
        """Whether the current LIS may still be there, though it was not confirmed."""
        current = self._current
        if not current:
            return not finished
        if current["uri"] in self._not_locatable:  # perhaps by way of another domain
            return False
        if current["uri"] in self._failed:  # it is still offered, by whichever domain
            return True
        if current["domain"] in self._walks:
            return self._walks[current["domain"]].troubled
        return not finished or current["source"] in self.access.silent

    def run(self) -> "Outcome":
        """The LIS, if any; whether to try again soon; and whether the current one is merely out of reach."""
        finished = self._search()
        if not finished:
            self._note("out of time; the rest is left for the next try")
        found = self._found(self._lead) if self._lead else None
        troubled = any(walk.troubled for walk in self._walks.values())
        return {
            "found": found,
            "steps": self.steps,
            "refused": [{"uri": uri, "reason": reason} for uri, reason in sorted(self._refused.items())],
            "not_locatable": self._not_locatable,
            "retry": not finished or troubled or bool(found and self._failed),
            "clock_unset": self.clock_unset,
            "outage": self._is_outage(finished),
        }

    def check_zone(self, *, every_uri: bool, verify: bool) -> "Lead | None":
        """For `gwagent lis --all` and `--no-verify`, which bend the rules, and so never get a `Found`."""
        self._every_uri, self._verify = every_uri, verify
        self._search()
        if not self._network.deadline.left() and (every_uri or not self._lead):
            self._note("out of time; the rest was not checked")
        return self._lead
