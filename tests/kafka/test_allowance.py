from processor.kafka.allowance import Allowance


def test_it_grows_to_a_limit_and_returns_once_it_is_not_needed():
    allowance = Allowance(None)
    assert [allowance.grow(0) and allowance.seconds for _ in range(4)] == [20, 80, 240, False]
    assert not allowance.shrink(100, 1000) and not allowance.shrink(0.1, 1599)
    shrunk = [allowance.shrink(0.1, now) and allowance.seconds for now in range(2000, 6000, 1000)]
    assert shrunk == [60, 15, 5, False]


def test_it_stays_within_what_the_broker_allows():
    allowance = Allowance(None)
    assert allowance.grow(0) and allowance.grow(0) and allowance.refused(80)
    assert not allowance.grow(0) and allowance.seconds == 60


def test_the_users_own_never_changes():
    allowance = Allowance(90)
    assert not (allowance.grow(0) or allowance.refused(90) or allowance.shrink(0, 9999))
    assert allowance.seconds == 90
