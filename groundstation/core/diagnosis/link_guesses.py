"""Verdicts on the guesses about polling and the streams."""

import math
from typing import Final

from groundstation.core.diagnosis.evidence import Evidence
from groundstation.core.diagnosis.verdict import Verdict
from groundstation.core.link.flags import Role
from groundstation.core.link.polled import PolledLink
from groundstation.core.link.settings import MAX_TURNAROUND_S, SLOW_FRAME_S, LinkSettings
from groundstation.piccolo.framing import LINK_CHECK

POLLS_TO_JUDGE: Final = 16
REQUESTS_TO_JUDGE: Final = 3
# A reply that is heard twice counts as no echo the second time.
ECHO_SHARE: Final = 0.8
# What a computer's timers add by themselves.
DELAY_TOLERANCE_S: Final = 0.005

NOT_POLLED: Final = Verdict("not_seen", "This link has flow_control = false, so it sends no polls.")
BY_HAND: Final = Verdict(
    "not_seen",
    "Nothing is sent to an aircraft that is flown by hand.",
    "Set the pilot's switch to automatic, and run this again.",
)
_LISTEN_LONGER: Final = "Run this for longer, or with fewer aircraft on the link."
_SEPARATE_POLLS: Final = ("link", "separate_polls = true")


def ignores_poll_flag(evidence: Evidence) -> bool:
    riding, separate = evidence.riding_polls, evidence.separate_polls
    return riding.sent >= POLLS_TO_JUDGE and not riding.answered and separate.answered >= POLLS_TO_JUDGE


def poll_flags(evidence: Evidence) -> Verdict:
    riding, separate = evidence.riding_polls, evidence.separate_polls
    if not evidence.polled:
        return NOT_POLLED
    seen = (
        f"It answered {riding.answered} of {riding.sent} polls made with flag 0x80, and {separate.answered} "
        f"of {separate.sent} in packets of their own. {evidence.termination_flags} replies had flag 0x40."
    )
    if ignores_poll_flag(evidence):
        advice = "It does not take 0x80 for a poll. Do not fly it without this setting."
        return Verdict("contradicted", seen, advice, *_SEPARATE_POLLS)
    # With very late replies, one to a separate poll can be counted for a flagged one.
    follows_flag = riding.answered >= max(POLLS_TO_JUDGE / 2, riding.sent / 4)
    if follows_flag and evidence.termination_flags >= POLLS_TO_JUDGE:
        return Verdict("confirmed", seen)
    return Verdict("not_seen", seen)


def reserved_flag(role: Role, evidence: Evidence) -> Verdict:
    session, test = evidence.session, evidence.flag_test
    key = "lost_data_mask" if role is Role.LOST_DATA else "resync_mask"
    configured: int | None = getattr(session.settings, key)
    if test is None:
        text = f"With a mask configured, the {role} flag is tested only on the ground."
        return BY_HAND if evidence.flown_by_hand else Verdict("not_seen", text)
    flag, shown = test.known[role], session.flags.observations
    if flag.source == "learnt":
        seen, line = f"Its {role} flag is {flag.mask:#04x}: {flag.evidence}.", f"{key} = {flag.mask:#04x}"
        if configured not in (None, flag.mask):
            advice = f"Change {key}, or remove it so that the station learns each aircraft's flag."
            return Verdict("contradicted", f"{seen} The link has {configured:#04x}.", advice, "link", line)
        return Verdict("confirmed", seen)
    if test.testing:
        return Verdict("not_seen", "The test of the flags did not finish.", _LISTEN_LONGER)
    bits = ", ".join(f"{bit:#04x} in {count}" for bit, count in sorted(shown.packets_with.items()))
    seen = f"It showed no {role} flag when tested. Of {shown.packets} packets it set " + (
        f"{bits}." if bits else "a reserved bit in none."
    )
    # Without a lost-data flag nothing draws the re-sync flag, so only a refusal to take it tells.
    refuses = role is Role.LOST_DATA or (shown.resyncs_ignored and not shown.resyncs_taken)
    if configured and refuses and not shown.packets_with[configured]:
        advice = f"Change {key}, or remove it so that the station learns each aircraft's flag."
        return Verdict(
            "contradicted", f"{seen} The link has {configured:#04x}.", advice, "link", f"{key} = 0"
        )
    return Verdict("not_seen", seen, None if configured else "The station does without it.")


def link_check(evidence: Evidence) -> Verdict:
    if not evidence.polled:
        return NOT_POLLED
    echoed, others = evidence.link_check_counts()
    replies, values = echoed + others, len(evidence.link_checks)
    seen = f"{echoed} of {replies} replies had their poll's count, and {values} of its 8 values were seen."
    if replies < POLLS_TO_JUDGE:
        return Verdict("not_seen", seen, _LISTEN_LONGER)
    if echoed >= ECHO_SHARE * replies and values > LINK_CHECK:
        return Verdict("confirmed", seen)
    if others > echoed or values == 1:
        advice = "No setting is needed: the station has noticed, and waits longer after a missed reply."
        return Verdict("contradicted", seen, advice)
    return Verdict("not_seen", seen, _LISTEN_LONGER)


def poll_bytes(evidence: Evidence) -> Verdict:
    worked, failed = evidence.worked_with_poll, evidence.worked_only_without
    if not evidence.polled:
        return NOT_POLLED
    answers = f"It answered {evidence.requests_answered} of {evidence.requests_sent} kinds of request."
    if evidence.session.settings.separate_polls or ignores_poll_flag(evidence):
        return Verdict("not_seen", f"With separate_polls = true it does not matter. {answers}")
    seen = f"{answers} {worked} worked at once with a poll in their packet; {failed} worked only without one."
    if failed >= REQUESTS_TO_JUDGE and failed > 2 * worked:
        advice = "Commands are lost, perhaps while shown as delivered. Do not fly it without this setting."
        return Verdict("contradicted", seen, advice, *_SEPARATE_POLLS)
    if worked >= REQUESTS_TO_JUDGE and not failed:
        return Verdict("confirmed", seen)
    return BY_HAND if evidence.flown_by_hand else Verdict("not_seen", seen, "Run this again.")


def reply_delay(evidence: Evidence) -> Verdict:
    link = evidence.link
    if not isinstance(link, PolledLink):
        return NOT_POLLED
    delay, replies = link.timing.delay, evidence.replies
    if not delay.known or replies < POLLS_TO_JUDGE:
        return Verdict("not_seen", f"Only {replies} replies came.", _LISTEN_LONGER)
    typical = f"{delay.typical_s * 1000:.0f} ms" + " or less" * (delay.typical_s <= delay.least_s)
    seen = (
        f"Over {delay.samples} replies on this link the median delay was {typical}, and the longest "
        f"{delay.longest_s * 1000:.0f} ms. Two turnarounds allow {delay.least_s * 1000:.0f} ms."
    )
    if delay.typical_s <= delay.least_s + DELAY_TOLERANCE_S:
        if evidence.polled and evidence.polled.polls.echoes_link_check:
            return Verdict("confirmed", seen)
        return Verdict(
            "not_seen", f"{seen} But without the link check a late reply can pass for a quick one."
        )
    turnaround_s = math.ceil(round(delay.typical_s * 500, 6)) / 1000
    frame_s, _ = LinkSettings(bit_rate=link.settings.bit_rate, turnaround_s=turnaround_s).frame_size(
        SLOW_FRAME_S
    )
    if turnaround_s <= MAX_TURNAROUND_S and frame_s <= SLOW_FRAME_S:
        advice = "The station allows for the delay once it has measured it. This sizes every frame for it."
        return Verdict("contradicted", seen, advice, "link", f"turnaround_s = {turnaround_s:g}")
    advice = (
        "No turnaround_s is that long. The station waits for the delay that it measures, so the link works "
        "but carries less. Only if it carries both directions at once, as a network does, set "
        "flow_control = false."
    )
    return Verdict("contradicted", seen, advice)
