from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from groundstation.core.dgps.correction_meter import CorrectionMeter, advise
from groundstation.core.dgps.corrections import MAX_WAITING_BYTES, CorrectionQueue
from groundstation.formats.dgps import rtcm2
from groundstation.formats.dgps.rtcm import ReceiverParser
from tests.support.ground import rtcm2_stream, rtcm3_message


@given(st.lists(st.integers(12, 1029), max_size=12), st.integers(1, 300))
def test_messages_come_out_whole_in_order_and_within_the_limit(sizes, limit):
    queue, messages = CorrectionQueue(), [rtcm3_message(1074, size, n) for n, size in enumerate(sizes)]
    for message in messages:
        queue.put(message, 0)
    taken = []
    while queue.pending:
        taken.append(queue.take(limit, 0))
    assert b"".join(taken) == b"".join(messages)
    assert all(len(piece) <= limit for piece in taken)
    assert (queue.sent, queue.dropped) == (len(messages), 0)


def test_a_message_once_begun_is_finished_while_the_one_behind_it_expires():
    queue, long = CorrectionQueue(max_age_s=2), rtcm3_message(1077, 500)
    queue.put(long, 0)
    queue.put(rtcm3_message(1087), 0)
    assert b"".join(queue.take(100, second) for second in range(8)) == long
    assert (queue.sent, queue.dropped) == (1, 1)


def test_a_stalled_link_sends_nothing_old_when_it_returns():
    queue, fresh = CorrectionQueue(max_age_s=2), rtcm3_message(1087)
    queue.put(rtcm3_message(1077, 500), 0)
    queue.take(100, 0)
    queue.put(fresh, 30)
    assert queue.take(1000, 30) == fresh


def test_a_feed_three_times_too_rich_stays_fresh_and_keeps_its_rare_messages():
    queue, parser, ages, numbers = CorrectionQueue(max_age_s=5), ReceiverParser(), [], Counter()
    for tick in range(600):
        if tick % 10 == 0:
            for number in (1077, 1087, 1097, 1127):
                queue.put(rtcm3_message(number, 450, tick), tick / 10)
        if tick % 100 == 0:
            queue.put(rtcm3_message(1005, 25, tick), tick / 10)
        for frame in parser.feed(queue.take(60, tick / 10)):
            numbers[frame.number] += 1
            ages.append((tick - int.from_bytes(frame.body[2:6])) / 10)
    assert max(ages) < 2
    assert numbers[1005] == 6
    assert numbers[1077] >= 57
    assert parser.stats.bad_packets == 0


def test_a_flood_is_bounded_and_counted():
    queue = CorrectionQueue()
    for tag in range(1000):
        queue.put(rtcm3_message(1074, 100, tag), 0)
    kept = queue.take(10**6, 0)
    assert len(kept) <= MAX_WAITING_BYTES
    assert kept.endswith(rtcm3_message(1074, 100, 999))
    assert queue.sent + queue.dropped == 1000


def test_clear_drops_the_unfinished_too():
    queue = CorrectionQueue()
    queue.put(rtcm3_message(1074), 0)
    queue.put(rtcm3_message(1084), 0)
    queue.take(5, 0)
    queue.clear()
    assert (queue.pending, queue.dropped) == (False, 2)


def test_unbroken_rtcm2_is_unchanged():
    queue, messages = CorrectionQueue(), rtcm2_stream(30)
    for message in messages[3:]:
        queue.put(message, 0)
    assert queue.take(10_000, 0) == b"".join(messages[3:])


def test_rtcm2_parity_runs_on_across_dropped_messages():
    queue, kept = CorrectionQueue(), rtcm2_stream(60)[::3]
    for message in kept:
        queue.put(message, 0)
    sent = queue.take(10_000, 0)
    # To a receiver that stays in step, the broadcast is one long run of words.
    assert sent == rtcm2.encode([word for message in kept for word in rtcm2.parse(message).words])
    assert sent != b"".join(kept)


def test_rtcm2_parity_runs_on_through_a_message_with_no_data():
    headers = [[0x66 << 16 | 1 << 10 | 7, index << 11] for index in range(20)]
    queue, wire = CorrectionQueue(), b""
    for header, full in zip(headers, rtcm2_stream(20), strict=True):
        for words in (rtcm2.parse(full).words, header):
            wire += (message := rtcm2.encode(words, rtcm2.chain_after(wire) if wire else 0))
            queue.put(message, 0)
    assert queue.take(10_000, 0) == wire


def test_the_meter_is_steady_between_bursts_and_falls_to_nothing():
    meter = CorrectionMeter()
    assert (meter.age_s(0), meter.rates(0)) == (None, {})
    for second in range(30):
        meter.count(1074, 200, 5.5 + second)
        assert meter.rates(5.5 + second) == meter.rates(6.4 + second) == {1074: 200}
    assert (meter.age_s(50), meter.rates(50)) == (15.5, {})


def test_advice_gives_up_extras_first_and_gps_never():
    rates = {1005: 25, 1077: 400, 1087: 300, 1127: 350, 1019: 60}
    assert "types 1019, 1127 at the base" in advise(rates, 750)
    assert "MSM4" in advise(rates, 750)
    assert "type 1077 less often" in advise(rates, 300)
