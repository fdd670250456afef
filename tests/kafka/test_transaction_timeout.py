from processor.kafka.transactions.timeout import TransactionTimeout


def test_it_grows_to_a_limit_and_returns_once_it_is_not_needed():
    timeout = TransactionTimeout(None)
    assert [timeout.grow(0) and timeout.seconds for _ in range(4)] == [20, 80, 240, False]
    assert not timeout.shrink(100, 1000) and not timeout.shrink(0.1, 1599)
    shrunk = [timeout.shrink(0.1, now) and timeout.seconds for now in range(2000, 6000, 1000)]
    assert shrunk == [60, 15, 5, False]


def test_it_stays_within_what_the_broker_allows():
    timeout = TransactionTimeout(None)
    assert timeout.grow(0) and timeout.grow(0) and timeout.refused(80)
    assert not timeout.grow(0) and timeout.seconds == 60


def test_the_users_own_never_changes():
    timeout = TransactionTimeout(90)
    assert not (timeout.grow(0) or timeout.refused(90) or timeout.shrink(0, 9999))
    assert timeout.seconds == 90
