"""A token bucket for each sender, in bounded memory."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable

MAX_SENDERS = 50_000


class RateLimit:
    def __init__(
        self, per_s: float, burst: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_s, self._burst, self._clock = per_s, burst, clock
        # Tokens left, and when; whoever has been quiet longest comes first.
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()
        self._lock = threading.Lock()

    def allow(self, sender: str, cost: float = 1.0) -> bool:
        """Take `cost` tokens if the sender has them."""
        with self._lock:
            now_s = self._clock()
            tokens, then_s = self._buckets.pop(sender, (self._burst, now_s))
            tokens = min(tokens + (now_s - then_s) * self._per_s, self._burst)
            allowed = tokens >= cost
            self._buckets[sender] = (tokens - cost if allowed else tokens), now_s
            if len(self._buckets) > MAX_SENDERS:
                self._buckets.popitem(last=False)
            return allowed
