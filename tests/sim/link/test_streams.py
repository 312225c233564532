from groundstation.sim.link.streams import PAYLOAD_BUFFER, Receiver, Sender


def make(half, flagged=False):
    breaks = []
    return half(lambda now, *what: breaks.append(what), flagged), breaks


def sender_at(sequence):
    sender, breaks = make(Sender)
    while sender.sequence != sequence:
        sender.write(bytes(min(255, sequence - sender.sequence)))
        sender.take(255)
        sender.acknowledge(sender.sequence, 0)
    return sender, breaks


def test_receiver_follows_the_four_cases_of_the_icd():
    receiver, breaks = make(Receiver)
    assert receiver.accept(3, b"abc", False, 0) == b"abc"
    assert receiver.accept(3, b"abc", False, 0) == b""
    assert receiver.accept(5, b"bcde", False, 0) == b"de"
    assert (receiver.accept(9, b"hi", False, 0), receiver.data_lost) == (b"", True)
    assert (receiver.accept(2, b"ab", False, 0), receiver.data_lost) == (b"", True)
    assert (receiver.accept(7, b"fg", False, 0), receiver.data_lost) == (b"fg", False)
    assert (receiver.ack, breaks) == (7, [])


def test_receiver_crosses_the_wrap():
    receiver, _ = make(Receiver)
    receiver.ack = 0xFFFE
    assert receiver.accept(2, b"abcd", False, 0) == b"abcd"
    assert receiver.accept(0xFFFF, b"a", False, 0) == b""


def test_a_gap_is_skipped_only_after_both_time_and_tries():
    hurried, _ = make(Receiver)
    assert not any(hurried.accept(12, b"ab", False, tick / 100) for tick in range(100))
    patient, breaks = make(Receiver)
    assert not any(patient.accept(12, b"ab", False, 10 * tick) for tick in range(7))
    assert patient.accept(14, b"cd", False, 70) == b""
    assert patient.accept(12, b"ab", False, 70) == b"ab"
    assert breaks == [("skipped", 0, 10)]


def test_a_literal_receiver_takes_nothing_before_the_resync_flag_or_after_a_restart():
    receiver, breaks = make(Receiver, flagged=True)
    for _ in range(2):
        assert (receiver.accept(2, b"ab", False, 0), receiver.ack) == (b"", 0)
        assert (receiver.accept(502, b"ab", True, 0), receiver.ack) == (b"", 502)
        assert receiver.accept(504, b"cd", False, 0) == b"cd"
        receiver.restart()
    assert breaks == []


def test_a_foreign_acknowledgement_is_adopted_only_when_it_persists():
    sender, breaks = sender_at(1000)
    sender.write(b"hello")
    sender.take(255)
    sender.acknowledge(0, 1)
    sender.acknowledge(0, 2)
    assert (sender.sequence, breaks) == (1005, [])
    sender.acknowledge(0, 3)
    assert (sender.take(255), sender.sequence) == (b"hello", 5)
    assert breaks == [("renumbered", 1000, 5)]


def test_a_restarted_stations_zero_releases_nothing_at_the_wrap():
    sender, _ = sender_at(0xFFFE)
    sender.write(b"hello")
    sender.take(255)
    assert not sender.acknowledge(0, 0)
    assert sender.acknowledge(3, 0)


def test_zero_is_believed_when_a_packet_ended_there():
    sender, _ = sender_at(0xFFFE)
    sender.write(b"hello")
    sender.take(2)
    assert sender.acknowledge(0, 0)
    assert sender.backlog == 3


def test_giving_up_is_recorded_and_spares_what_was_never_sent():
    sender, breaks = make(Sender)
    sender.write(b"oldnew")
    sender.take(3)
    for second in range(21):
        assert breaks == []
        sender.note_stall(second)
    assert breaks == [("gave_up", 0, 3)]
    assert sender.take(255) == b"new"


def test_a_full_buffer_refuses_whole_writes():
    sender, _ = make(Sender)
    assert sender.write(bytes(PAYLOAD_BUFFER - 1))
    assert not sender.write(b"ab")
    assert sender.backlog == PAYLOAD_BUFFER - 1
