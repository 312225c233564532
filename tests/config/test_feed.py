import re

import pytest

from groundstation.config.feed import FeedConfig


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"name": "1234"}, "name: "),
        ({"name": "a/b"}, "name: "),
        ({"name": "plane.7"}, "name: "),
        ({"format": "mavlink"}, "use one of kestrel, frsky"),
        ({"url": "/dev/ttyUSB0"}, "url: "),
        ({"url": "ntrip://127.0.0.1/MOUNT"}, "url: "),
        ({"options": {"check": "off"}}, "options.check: unknown option; this format takes byte_order"),
        ({"options": {"byte_order": "middle"}}, "options.byte_order: must be one of big, little"),
        ({"options": {"gsp_divisor": 1}}, "options.gsp_divisor: must be one of 10, 100"),
        (
            {"options": {"tags": {"100": "LATITUDE"}}},
            "options.tags.100: 'LATITUDE' is not in the command table",
        ),
        ({"options": {"tags": {"0": "LAT"}}}, "options.tags: 0 is not a data tag"),
        ({"options": {"tags": {"LAT": 100}}}, "options.tags: "),
        ({"format": "mikrokopter", "options": {"period_s": 0}}, "options.period_s: "),
    ],
)
def test_a_bad_feed_names_its_key(changes, complaint):
    with pytest.raises(ValueError, match=re.escape(complaint)):
        FeedConfig(**{"name": "survey", "format": "sea", "url": "udp-listen://127.0.0.1:14600"} | changes)
