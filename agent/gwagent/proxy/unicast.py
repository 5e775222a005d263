"""Plain DNS for candidates: the questions that dnsmasq forwards for .local, and their replies."""

from gwagent.mdns import scanner, writer
from gwagent.mdns.scanner import AAAA, ANY, IN, A, Entry
from gwagent.proxy.cache import Record
from gwagent.proxy.local import LocalResolver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gwagent.proxy.proxy import Proxy

_NO_SUCH_NAME = 3


def _reply_to(query: bytes, question: Entry, code: int = 0, address: bytes = b"", ttl: int = 0) -> bytes:
    """It claims recursion, since dnsmasq complains of a server that lacks it."""
    flags = writer.RESPONSE | (query[2] & 1) << 8 | 0x80 | code
    ident = query[0] << 8 | query[1]
    return writer.legacy_answer(ident, question.name, question.kind, question.klass, address, ttl, flags)


class Unicast:
    """Answers plain DNS questions from the cache, or after a lookup."""

    def __init__(self, proxy: "Proxy", clock: "Callable[[], int]") -> None:
        self._segment = proxy.net.dns
        self._resolver = LocalResolver(proxy, proxy.net.dns)
        self._clock = clock

    def receive(self, query: bytes, send: "Callable[[bytes], object]") -> None:
        question = scanner.dns_question(query)
        if not question:
            self._segment.malformed += 1
        elif not scanner.is_candidate(question.key) or question.klass != IN:
            send(_reply_to(query, question, _NO_SUCH_NAME))
        elif question.kind not in (A, AAAA, ANY):
            send(_reply_to(query, question))
        else:
            self._segment.queries += 1
            # In lower case, as owners spell their names: resolvers may scramble the case.
            self._resolver.ask(
                self._clock(), question.key, lambda found: self._reply(query, question, found, send)
            )

    def _reply(
        self, query: bytes, question: Entry, record: Record | None, send: "Callable[[bytes], object]"
    ) -> None:
        now, segment = self._clock(), self._segment
        if not record:
            send(_reply_to(query, question, _NO_SUCH_NAME))
        elif segment.answer_budget.ready(now):
            segment.answer_budget.take(now)
            segment.answers += 1
            record = record.in_family(now, question.kind == AAAA)
            send(_reply_to(query, question, address=record.address, ttl=record.remaining(now)))
        else:
            segment.limited += 1
