"""`gwagent lis --all` and `--no-verify`: a check of an ISP's zone, which bends the rules of discovery.

It makes no `Found`, so nothing that it sees can be published.
"""

from gwagent.base import names
from gwagent.errors import ClockUnset, Failure, quoted
from gwagent.lis import held
from gwagent.lis.domains import Access
from gwagent.lis.naptr import Walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.lis.job import Job
    from gwagent.system.transport import Network


class Choice:
    """The URI that a router would come to first, and what led to it."""

    def __init__(self, uri: str, domain: str, source: str) -> None:
        self.uri = uri
        self.domain = domain
        self.source = source


class Verdict:
    """What came of one URI."""

    def __init__(self, story: str, *, usable: bool = False, not_locatable: bool = False) -> None:
        self.story = story
        self.usable = usable
        self.not_locatable = not_locatable


class ZoneCheck:
    """Walks the domains in a discovery's order. Each URI is asked at most once."""

    def __init__(
        self,
        network: "Network",
        job: "Job",
        ask_dhcp: "Callable[[bool], dict[int, bytes]]",
        *,
        every_uri: bool,
        verify: bool,
    ) -> None:
        self.steps: list[str] = []
        self.verdicts: dict[str, Verdict] = {}
        self.choice: Choice | None = None
        self.clock_unset = False
        self.out_of_time = False
        self._access = Access(network, job, ask_dhcp, self.steps.append)
        self._network = network
        self._job = job
        self._every_uri = every_uri
        self._verify = verify

    def _objection(self, uri: names.Uri) -> str:
        return uri.objection(self._job.allow_http, self._job.trusted_hosts)

    def _judge(self, text: str) -> Verdict:
        try:
            uri = names.Uri(text)
            objection = self._objection(uri) if uri.regexp() else "it is too long to publish"
        except ValueError as error:
            objection = error.args[0]
        if objection:
            return Verdict("%s: skipped: %s" % (quoted(text), objection))
        if not self._verify:
            return Verdict(text + ": not contacted, because of --no-verify", usable=True)
        try:
            passed = held.verify(self._network, self._access.resolver, uri, self._objection)
        except Failure as failure:
            self.clock_unset |= isinstance(failure, ClockUnset)
            return Verdict("%s: %s" % (text, failure), not_locatable=isinstance(failure, held.NotLocatable))
        return Verdict("%s: %s" % (text, passed.story()), usable=True)

    def _is_over(self) -> bool:
        if self.choice and not self._every_uri:
            return True
        self.out_of_time = not self._network.deadline.left()
        return self.out_of_time

    def _check_domain(self, source: str, domain: str) -> None:
        if source == "dhcp-domain" and self._access.behind_nat and not self._job.trusted_hosts:
            self.steps.append(
                domain + ": skipped: a private network's option 15 counts only for a trusted_host"
            )
            return
        abandoned = False
        for uri in Walk(self._access.resolver, self.steps.append, detailed=True).uris(domain):
            if uri not in self.verdicts:
                self.verdicts[uri] = self._judge(uri)
            verdict = self.verdicts[uri]
            self.steps.append(verdict.story)
            if verdict.not_locatable and not abandoned:  # RFC 5986 §4
                abandoned = True
                self.steps.append(domain + ": after notLocatable, a router tries none of its other records")
            if verdict.usable and not abandoned and not self.choice:
                self.choice = Choice(uri, domain, source)
            if self._is_over():
                return

    def run(self) -> None:
        checked = []
        for source, domain in self._access.domains():
            if domain not in checked:
                checked.append(domain)
                self._check_domain(source, domain)
            if self._is_over():
                break
        if self.out_of_time:
            self.steps.append("out of time; the rest was not checked")
