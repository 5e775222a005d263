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
    from gwagent.lis.records import Found, Outcome
    from gwagent.system.transport import Network

_MAX_STEPS, _MAX_STEP_LENGTH = 80, 400
_MAX_REFUSED = 4
_SOURCES = ("static", "dhcp4", "dhcp6", "dhcp-domain", "reverse-dns")  # best first


class Discovery:
    """Tries each domain in turn, and keeps the steps and the refusals that explain the outcome."""

    def __init__(
        self, network: "Network", job: "Job", ask_dhcp: "Callable[[bool], dict[int, bytes]]"
    ) -> None:
        self.steps: list[str] = []
        self.access = Access(network, job, ask_dhcp, self._note)
        self._network = network
        self._job = job
        self._not_locatable: list[str] = list(job.not_locatable)
        self._failed: list[str] = []
        self._troubled: dict[str, bool] = {}  # each domain tried, and whether a server failed on the way
        self._clock_unset = False
        self._refused: dict[str, str] = {}

    def _note(self, step: str) -> None:
        if not self._job.detailed:
            self.steps[_MAX_STEPS - 1 :] = []  # the last step, which tells the end, is always kept
        self.steps.append(step[:_MAX_STEP_LENGTH])

    def _refuse(self, uri: str, reason: str) -> None:
        if len(self._refused) < _MAX_REFUSED:
            self._refused.setdefault(uri[:_MAX_STEP_LENGTH], reason[:_MAX_STEP_LENGTH])

    def _objection(self, uri: names.Uri) -> str:
        return uri.objection(self._job.allow_http, self._job.trusted_hosts)

    def _uri_in_use(self, domain: str) -> str:
        """The URI of the current LIS, if this domain led to it."""
        current = self._job.current
        return current["uri"] if current and current["domain"] == domain else ""

    def _walk(self) -> Walk:
        """A change restarts dnsmasq, so the URI in use goes first among its equals."""
        walk = Walk(self.access.resolver, self._note, detailed=self._job.detailed)
        walk.favourite = self._job.current["uri"] if self._job.current else ""
        return walk

    def _verify(self, domain: str, text: str) -> held.Pass | None:
        """How the LIS answered, if it passes. Raises NotLocatable."""
        try:
            uri = names.Uri(text)
            objection = self._objection(uri) if uri.regexp() else "it is too long to publish"
        except ValueError as error:
            objection = error.args[0]
        if objection:
            self._note("%s: skipped: %s" % (quoted(text), objection))
            self._refuse(text, objection)
            return None
        if text in self._not_locatable:
            raise held.NotLocatable("left alone, since it answered notLocatable")
        try:
            if text in self._failed:
                raise Failure("it has just failed")
            return held.verify(self._network, self.access.resolver, uri, self._objection)
        except held.NotLocatable:
            self._not_locatable.append(text)
            raise
        except Failure as failure:
            self._failed.append(text)
            self._clock_unset |= isinstance(failure, ClockUnset)
            in_use = self._uri_in_use(domain)
            mere_alternative = bool(in_use) and text != in_use
            self._troubled[domain] |= not mere_alternative
            self._note("%s: %s" % (text, failure))
            self._refuse(text, str(failure))
            return None

    def _try_domain(self, source: str, domain: str) -> "Found | None":
        self._troubled[domain] = False
        if source == "dhcp-domain" and self.access.behind_nat and not self._job.trusted_hosts:
            self._note(domain + ": skipped: a private network's option 15 counts only for a trusted_host")
            return None
        walk = self._walk()
        for uri in walk.uris(domain):
            try:
                passed = self._verify(domain, uri)
            except held.NotLocatable as refusal:  # RFC 5986 §4: nor are the domain's other records tried
                self._note("%s: %s" % (uri, refusal))
                self._refuse(uri, str(refusal))
                self._troubled[domain] = False
                return None
            if passed:
                self._note("%s: %s" % (uri, passed.story()))
                self._troubled[domain] |= walk.troubled
                private = names.is_rebind_protected(passed.address)
                return {
                    "uri": uri,
                    "domain": domain,
                    "source": source,
                    "private": private,
                    "shared": domain in walk.shared,
                    "ttl": walk.ttl,
                }
        self._troubled[domain] |= walk.troubled
        return None

    def _unheard_domain(self, before: str) -> "Iterator[tuple[str, str]]":
        """The domain in use, if the DHCP server that named it was silent and outranks the source `before`."""
        current = self._job.current
        if not current or current["source"] not in self.access.silent or current["domain"] in self._troubled:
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

    def _keep_reverse_name(self, found: "Found") -> None:
        """One reverse name for the LIS in use is as good as another, and a change restarts dnsmasq."""
        current = self._job.current
        if not current or current["uri"] != found["uri"] or current["domain"] in self._troubled:
            return
        if current["source"] == found["source"] == "reverse-dns":
            walk = self._walk()
            if list(walk.uris(current["domain"]))[:1] == [found["uri"]]:
                self._note(current["domain"] + ": kept, since it still leads to the same LIS")
                found["domain"], found["ttl"] = current["domain"], min(found["ttl"], walk.ttl)

    def _is_outage(self, finished: bool) -> bool:
        """Whether the current LIS may still be there, though it was not confirmed."""
        current = self._job.current
        if not current:
            return not finished
        if current["uri"] in self._not_locatable:  # perhaps by way of another domain
            return False
        if current["uri"] in self._failed:  # it is still offered, by whichever domain
            return True
        if current["domain"] in self._troubled:
            return self._troubled[current["domain"]]
        return not finished or current["source"] in self.access.silent

    def run(self) -> "Outcome":
        """The LIS, if any; whether to try again soon; and whether the current one is merely out of reach."""
        found = None
        finished = True
        for source, domain in self._domains():
            if not self._network.deadline.left():
                self._note("out of time; the rest is left for the next try")
                finished = False
                break
            if domain not in self._troubled:
                found = self._try_domain(source, domain)
                if found:
                    self._keep_reverse_name(found)
                    break
        return {
            "found": found,
            "steps": self.steps,
            "refused": [{"uri": uri, "reason": reason} for uri, reason in sorted(self._refused.items())],
            "not_locatable": self._not_locatable,
            "retry": not finished or any(self._troubled.values()) or bool(found and self._failed),
            "clock_unset": self._clock_unset,
            "outage": self._is_outage(finished),
        }
