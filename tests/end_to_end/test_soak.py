import pytest

from benchmarks.soak import Ledger, fly, problems


def test_a_short_soak_accounts_for_every_byte_and_command():
    soak, _ = fly(hours=0.2, count=3, seed=1)
    assert problems(soak) == []
    assert soak.tally["commands confirmed"] > 100


@pytest.mark.parametrize(("reported_at", "unexplained"), [(10.03, 0), (11, 1)])
def test_the_ledger_notices_a_gap_that_was_not_reported_at_once(reported_at, unexplained):
    ledger = Ledger()
    data = ledger.make(10)
    ledger.take(data[:7], 9)
    ledger.take(data[13:], 10)
    assert (ledger.skipped, ledger.unexplained) == (6, 1)
    ledger.note_uplink_loss(reported_at)
    assert ledger.unexplained == unexplained
