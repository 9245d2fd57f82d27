"""Keeping text in a CSV file from being run as a spreadsheet formula.

Text that starts like a formula gets a leading apostrophe, and loses it when it is read back. Text that
already starts with apostrophes before such a character gets one more, so nothing is changed by the trip.
A negative number is no formula, and is left alone.
"""

import pyarrow as pa

_FORMULA = r"'*\s*[=+\-@\t\r]"
_NEGATIVE_NUMBER = r"^ *-(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)? *$"


def guard_text(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    guarded = pc.replace_substring_regex(text, f"^({_FORMULA})", r"'\1", max_replacements=1)
    return text if guarded.equals(text) else pc.if_else(pc.match_substring_regex(text, _NEGATIVE_NUMBER), text, guarded)


def unguard_text(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1", max_replacements=1)
