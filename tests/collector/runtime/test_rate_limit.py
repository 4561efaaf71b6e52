from tvws_collector.runtime import rate_limit
from tvws_collector.runtime.rate_limit import RateLimit


def test_a_burst_and_then_the_rate_for_each_sender():
    now_s = [0.0]
    limit = RateLimit(per_s=2, burst=5, clock=lambda: now_s[0])
    assert sum(limit.allow("a") for _ in range(100)) == 5
    assert limit.allow("b", cost=5)
    now_s[0] = 1
    assert [limit.allow("a", cost) for cost in (3, 2, 1)] == [False, True, False]
    now_s[0] = 1000
    assert sum(limit.allow("a") for _ in range(100)) == 5


def test_many_names_take_bounded_memory_and_do_not_free_a_flooder(monkeypatch):
    monkeypatch.setattr(rate_limit, "MAX_SENDERS", 10)
    limit = RateLimit(per_s=1, burst=1, clock=lambda: 0.0)
    assert sum(limit.allow(f"n{i}") and limit.allow("flood") for i in range(100)) == 1
    assert len(limit._buckets) == 10
