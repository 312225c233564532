"""What every section of the configuration has in common."""

import msgspec


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Cross-checks go in `__post_init__`, and raise ValueError("key: what is wrong; the mend")."""
