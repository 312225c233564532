"""The rules of ICD 2.5, one at a time."""

import pytest

from groundstation.core.link.flags import Flags
from groundstation.core.link.outbox import DeliveryState, OutboxItem, Queue
from groundstation.core.link.receiver import Receiver
from groundstation.core.link.sender import Sender
from groundstation.core.link.settings import LinkSettings
from groundstation.core.link.synchronisation import TRANSITIONS, State
from groundstation.piccolo.framing import InnerPacket, InnerParser, StreamPacket
from tests.support.flight_line import MASKS


def packet(sequence=0, data=b"", ack=0, flags=0):
    return StreamPacket(0xFFFE, 1, sequence & 0xFFFF, ack, 6, flags, data)


def configured(lost_data_mask=0, resync_mask=0, **others):
    settings = LinkSettings(lost_data_mask=lost_data_mask, resync_mask=resync_mask, **others)
    return settings, Flags(settings, print)


class Listener(Receiver):
    def __init__(self, **settings):
        self.breaks = []
        super().__init__(*configured(**settings), lambda skipped, now: self.breaks.append(skipped))

    def hear(self, sequence, data, now=0.0, flags=0):
        self.acknowledged()
        return self.accept(packet(sequence, data, flags=flags), now)


class Talker(Sender):
    def __init__(self, commands=False, ack=0, **settings):
        super().__init__(*configured(**settings), commands=commands)
        self.queue, self.fates = Queue(), []
        if ack is not None:
            self.hear(packet(ack=ack), 0)

    def put(self, data, **options):
        self.queue.put(OutboxItem(data, lambda item, fate, *_: self.fates.append(fate), **options))

    def send(self, now=0.0, limit=253):
        self.prepare(self.queue, now, lost=False)
        self.run_timer(self.queue, now)
        self.spoke()
        return self.take(limit, self.queue, now, blind_only=False, first=True)


def test_old_overlapping_and_missing_data():
    receiver = Listener()
    assert receiver.hear(4, b"abcd") == b"abcd"
    assert receiver.hear(4, b"abcd") == b""
    assert receiver.owes_ack
    assert receiver.hear(6, b"cdef") == b"ef"
    assert receiver.hear(10, b"ij") == b""
    assert (receiver.ack, receiver.lost_data) == (6, True)
    assert receiver.hear(2, b"ab") == b""
    assert receiver.lost_data
    assert receiver.hear(10, b"ghij") == b"ghij"
    assert (receiver.ack, receiver.lost_data, receiver.breaks) == (10, False, [])


def test_overlap_across_the_wrap():
    receiver = Listener()
    assert receiver.hear(0xFFFE, b"ab") == b"ab"
    assert receiver.hear(0x10002, b"abcdef") == b"cdef"
    assert receiver.ack == 2


def test_a_gap_is_skipped_only_after_time_and_repeated_asking():
    receiver = Listener()
    receiver.hear(2, b"ab")
    assert receiver.hear(12, b"xy", now=0) + receiver.hear(12, b"xy", now=100) == b""
    assert not any(receiver.hear(12, b"xy", now=100.1) for _ in range(10))
    assert [receiver.hear(12, b"xy", now=now) for now in (101, 102, 103)] == [b"", b"", b"xy"]
    assert receiver.breaks == [8]


def test_what_follows_a_gap_is_delivered_when_the_gap_is_given_up():
    receiver = Listener()
    receiver.hear(2, b"ab")
    heard = [receiver.hear(10 + number, b"%d" % number, now=number) for number in range(6)]
    assert (heard, receiver.breaks) == ([b"", b"", b"", b"", b"01234", b"5"], [7])


@pytest.mark.parametrize("resends", [False, True])
def test_an_aircraft_that_never_resends_is_no_longer_waited_for(resends):
    receiver = Listener()
    receiver.hear(2, b"ab")
    if resends:
        receiver.hear(1, b"a")
    for gap in range(2):
        start = receiver.ack + 10
        assert [receiver.hear(start + n, b"x", now=5 * gap + n) for n in range(5)][-1]
    assert receiver.hear(receiver.ack + 10, b"y", now=10) == (b"" if resends else b"y")


def test_a_gap_at_the_end_of_a_stream_is_reported():
    receiver = Listener()
    receiver.hear(2, b"ab")
    for second in range(30):
        receiver.hear(6, b"", now=second)
    assert (receiver.breaks, receiver.ack) == ([4], 6)


def test_repeats_never_become_a_gap_however_long_they_last():
    receiver = Listener()
    receiver.hear(2, b"ab")
    assert not any(receiver.hear(2, b"ab", now=second) for second in range(60))


def test_a_restarted_aircraft_is_not_spliced_onto_the_old_stream():
    receiver = Listener()
    receiver.hear(4, b"abcd")
    assert b"".join(receiver.hear(6, b"ABCDEF", now=second) for second in range(6)) == b"ABCDEF"
    assert receiver.breaks == [None]


def test_a_restarted_aircraft_that_skips_to_our_number_is_reported():
    receiver = Listener()
    receiver.hear(4, b"abcd")
    assert (receiver.hear(6, b"ABCDEF"), receiver.hear(6, b"EF")) == (b"", b"EF")
    assert receiver.breaks == [None]


def test_the_data_of_a_resync_packet_is_delivered_once():
    receiver = Listener(**MASKS)
    receiver.hear(2, b"ab")
    assert [receiver.hear(500, b"xy", flags=0x10) for _ in range(2)] == [b"xy", b""]
    assert receiver.breaks == [496]


def test_the_flags_mean_nothing_unless_configured():
    receiver = Listener()
    receiver.hear(2, b"ab")
    assert receiver.hear(500, b"xy", flags=0x38) == b""


def test_an_empty_packet_is_answered_unless_it_is_an_answer():
    receiver = Listener()
    receiver.hear(0, b"")
    assert not receiver.owes_ack
    receiver.accept(packet(), 0)
    assert receiver.owes_ack


def test_no_data_leaves_before_the_aircrafts_number_is_known():
    sender = Talker(ack=None)
    sender.put(b"data")
    assert (sender.send(), sender.wants_probe(True)) == (b"", True)
    sender.hear(packet(ack=0xFFFE), 0)
    assert (sender.send(), sender.sequence) == (b"data", 2)


def test_an_aircraft_that_ignores_probes_gets_data_in_the_end():
    sender = Talker(ack=None)
    sender.put(b"data")
    sent = []
    for tenth in range(45):
        sent.append(sender.send())
        sender.probed(tenth / 10)
    assert {tenth: data for tenth, data in enumerate(sent) if data} == {11: b"d", 43: b"ata"}


def test_a_wrong_guess_at_the_aircrafts_number_costs_nothing():
    sender = Talker(ack=None)
    sender.put(b"data")
    for second in range(6):
        sender.probed(second)
    assert sender.send() == b"d"
    sender.hear(packet(ack=3), 6)
    assert (sender.send(), sender.sequence, sender.fates) == (b"data", 7, [DeliveryState.SENT])


def test_a_restarted_aircraft_that_ignores_probes_is_followed():
    sender = Talker(ack=1000)
    sender.hear(packet(ack=0), 0)
    for second in range(6):
        sender.probed(second)
    sender.put(b"data")
    assert (sender.send(), sender.sequence) == (b"data", 4)


def test_the_timer_resends_from_the_acknowledge_number():
    sender = Talker()
    sender.put(b"abcdef")
    sender.send()
    sender.hear(packet(ack=2), 0.1)
    assert (sender.send(0.5), sender.send(0.6)) == (b"", b"cdef")
    sender.hear(packet(ack=6), 0.7)
    assert (sender.fates, sender.send(10)) == ([DeliveryState.SENT, DeliveryState.DELIVERED], b"")


def test_with_flags_the_timer_probes_and_the_lost_flag_rewinds():
    sender = Talker(lost_data_mask=0x20)
    sender.put(b"abcdef")
    sender.send()
    sender.run_timer(None, 0.5)
    assert sender.wants_probe(False)
    assert (sender.send(0.5), sender.sequence) == (b"", 6)
    sender.hear(packet(ack=0, flags=0x20), 0.6)
    assert sender.send(0.6) == b"abcdef"


def test_giving_up_is_reported_and_forgets_the_numbering():
    sender = Talker(ack_retries=4)
    sender.put(b"abc")
    assert [sender.send(half / 2) for half in range(6)] == [b"abc"] * 4 + [b""] * 2
    assert (sender.fates, sender.state) == ([DeliveryState.SENT, DeliveryState.UNKNOWN], State.UNKNOWN)


def test_one_stray_acknowledge_number_is_ignored_but_a_lasting_one_is_adopted():
    sender = Talker(ack=1000)
    sender.put(b"abc")
    sender.send()
    sender.hear(packet(ack=5), 0)
    sender.hear(packet(ack=1000), 0)
    assert sender.send(0.5) == b"abc"
    for _ in range(3):
        sender.hear(packet(ack=0), 0.6)
        assert sender.send(0.6) == b""
    assert (sender.fates, sender.sequence) == ([DeliveryState.SENT, DeliveryState.UNKNOWN], 0)


def test_every_state_can_be_reached_and_leads_back_to_synchronised():
    def reachable(state):
        found = {state}
        for _ in State:
            found |= {after for each in found for after in TRANSITIONS[each].values()}
        return found

    assert reachable(State.UNKNOWN) == set(State)
    assert all(State.SYNCHRONISED in reachable(state) for state in State)


def resynced(**options):
    sender = Talker(ack=None, **MASKS, **options)
    sender.put(b"abc")
    assert (sender.send(), sender.resyncing) == (b"", True)
    sender.hear(packet(ack=0), 0)
    assert sender.send() == b"", "a number that the aircraft had anyway does not show that it took the flag"
    sender.hear(packet(ack=sender.sequence), 0)
    assert (sender.send(), sender.resyncing) == (b"abc", False)
    return sender


def test_the_resync_flag_is_sent_at_first_contact_and_after_a_restart():
    sender = resynced()
    sender.hear(packet(ack=0, flags=0x10), 0.1)
    assert (sender.send(0.1), sender.resyncing) == (b"", True)
    assert sender.fates == [DeliveryState.SENT, DeliveryState.UNKNOWN]


def test_the_resync_flag_is_sent_after_the_last_timeout():
    sender = resynced(ack_retries=4)
    for half in range(1, 6):
        sender.send(half / 2)
    assert sender.resyncing


@pytest.mark.parametrize(("acknowledged_at", "resent"), [(None, b"abc"), (0.4, b""), (0.7, b"")])
def test_a_late_resync_resends_only_what_the_aircraft_refused(acknowledged_at, resent):
    sender = Talker(ack=None, **MASKS)
    sender.hear(packet(ack=0), 0)
    sender.put(b"abc")
    assert sender.take(253, sender.queue, 0, blind_only=False, first=True) == b"abc"
    for tenth in range(1, 9):
        assert sender.send(tenth / 10) == b""
        assert tenth > 5 or not sender.resyncing
        arrived = acknowledged_at is not None and tenth / 10 >= acknowledged_at
        sender.hear(packet(ack=3 if arrived else 0), tenth / 10)
    sender.hear(packet(ack=sender.sequence), 0.9)
    assert (sender.send(0.9), sender.state) == (resent, State.SYNCHRONISED)


def test_commands_are_resent_whole():
    sender = Talker(commands=True)
    for command in (b"aaaa", b"bbbb", b"cccc"):
        sender.put(command)
    assert sender.send() == b"aaaabbbbcccc"
    assert [sender.send(0.5, limit) for limit in (6, 3, 6)] == [b"aaaa", b"bbb", b"bcccc"]


@pytest.mark.parametrize("arrived", range(8))
def test_filler_never_completes_an_expired_command(arrived):
    commands = (InnerPacket(type_id, b"\0\0") for type_id in range(256))
    command = next((each for each in commands if each.encode()[-1] == 0), InnerPacket(1, b"\0\0")).encode()
    sender = Talker(commands=True)
    sender.put(command, expires_at=1)
    aboard = sender.send()[:arrived]
    sender.expire(1, 1)
    sender.hear(packet(ack=arrived), 1)
    sender.put(InnerPacket(9).encode())
    parser = InnerParser()
    assert parser.feed(aboard + sender.send(2)) + parser.finish() == [InnerPacket(9)]
