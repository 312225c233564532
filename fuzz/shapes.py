"""Gives the fuzzer's bytes a shape that gets them past checksums and syntax."""

import copy
import math
import random
import zlib

JUNK = 0

AWKWARD = (
    *(None, True, False, 0, -1, 1, 2, 99, 255, 256, 65535, 65536, 2**31, 2**63, -(2**64), 10**400),
    *(0.5, -0.0, 1e-320, 3.5e38, 1e308, -1e308, math.inf, math.nan),
    *(
        "",
        " ",
        "0",
        "zz",
        "00" * 300,
        "\0",
        "\n",
        "\x1b[2J",
        "\xb2",
        "\u0661",
        "\ud800",
        "=1+1",
        "~nobody-here",
    ),
    *([], [[]], [0], [None], ["a"], [{}], [0.5] * 300, {}, {"": {}}, {"1": 1}, {"type": []}),
)


def step(kind, body):
    """One step of an input, as `steps` reads it."""
    return bytes([kind, len(body)]) + body


def steps(data):
    at = 0
    while at + 2 <= len(data):
        end = at + 2 + data[at + 1]
        yield data[at], data[at + 2 : end]
        at = end


def on_the_wire(data, *framers):
    """Each step is JUNK, which stays as it is, or is given a valid frame by one of the framers."""
    choices = (bytes, *framers)
    return b"".join(choices[kind % len(choices)](body) for kind, body in steps(data))


def padded(body, size):
    return body.ljust(size, b"\0")


def reads(wire):
    """Cut at random, but always the same way for the same bytes."""
    chance, at = random.Random(zlib.crc32(wire)), 0
    while at < len(wire):
        size = chance.choice((1, 1, 2, 3, 7, 25, 90, 300))
        yield wire[at : at + size]
        at += size


def edited(document, data):
    """Each step picks a place in the document, and removes it or puts something else there."""
    document = copy.deepcopy(document)
    for kind, body in steps(data):
        if not (places := list(_places(document))):
            break
        (holder, key), rest = places[int.from_bytes(body[:2], "little") % len(places)], body[2:]
        choice = int.from_bytes(rest[:8], "little", signed=True)
        match kind % 6:
            case 0:
                holder[key] = copy.deepcopy(AWKWARD[choice % len(AWKWARD)])
            case 1:
                holder[key] = choice
            case 2:
                holder[key] = choice / 1000
            case 3:
                holder[key] = rest.decode(errors="replace")
            case 4:
                del holder[key]
            case 5 if isinstance(holder, dict):
                holder[rest.decode(errors="replace")] = holder.pop(key)
    return document


def edit_seeds(documents, count=1):
    """For targets whose first byte picks a document and whose other bytes edit it."""
    for index in range(len(documents)):
        yield bytes([index])
        yield from (
            bytes([index]) + step(0, bytes([place, 0, index + place])) for place in range(1, count + 1)
        )


def pick(choices, data):
    """What the first byte picks, and the other bytes."""
    return choices[int.from_bytes(data[:1]) % len(choices)], data[1:]


def _places(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 20)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])
