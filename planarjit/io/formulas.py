"""Keeping text in a CSV file from being run as a spreadsheet formula.

Text that starts like a formula gets a leading apostrophe, and loses it when it is read back. Text that
already starts with apostrophes before such a character gets one more, so nothing is changed by the trip.
"""

import pyarrow as pa

_FORMULA = r"'*\s*[=+\-@\t\r]"


def guard_text(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.replace_substring_regex(text, f"^({_FORMULA})", r"'\1", max_replacements=1)


def unguard_text(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1", max_replacements=1)
