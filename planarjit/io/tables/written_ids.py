"""Integer ids that a program wrote in another way, and string ids that may be one id typed in two ways."""

import unicodedata
import warnings
from typing import Literal

import numpy as np
import pyarrow as pa

from planarjit.graph.ids import check_float_ids, ids_from_text, is_text
from planarjit.io.text.numbers import BadCell, first_where

_DIGITS = r"^-?(\pN+|\d{1,3}(\pZ\d{3})+)$"  # also full-width, or with spaces between thousands
_WITH_ZEROS = r"^-?(0|[1-9]\d{0,15})(\.0+|,00?)$"
_THOUSANDS = r"^-?[1-9]\d{0,2}\.000$"
# With neither a point nor a sign, as in 1E5, it is more likely a code than a number.
_WITH_EXPONENT = r"^-?\d(\.\d+[eE]\+?|[eE]\+)\d{1,3}$"
_SIGNED_EXPONENT = r"^-?\d(?:[.,](?P<decimals>\d+))?(?P<letter>[eE])\+(?P<exponent>\d{1,9})$"
_SPACES = r"[\pZ\s\x{200B}\x{FEFF}]+"


def check_not_rounded(text: pa.Array) -> None:
    """Refuse an id such as `1.23457E+11`, whose last digits are gone.

    R also leaves digits out, as in `1e+05`, but only zeros, and only where that makes the number shorter.
    """
    import pyarrow.compute as pc

    if not pc.any(pc.match_substring(text, "+")).as_py():
        return
    parts = pc.extract_regex(text, _SIGNED_EXPONENT)
    exponent = pc.struct_field(parts, "exponent").cast(pa.int64())
    lacks_digits = pc.less(pc.utf8_length(pc.struct_field(parts, "decimals")), exponent)
    as_r_writes = pc.and_(
        pc.equal(pc.struct_field(parts, "letter"), "e"), pc.less_equal(pc.utf8_length(text), exponent)
    )
    row = first_where(pc.and_not(lacks_digits, as_r_writes))
    if row >= 0:
        raise BadCell(row, "is an id that a spreadsheet has rounded, or a short format; export the column as text")


def respelled_integers(text: pa.Array, name: str) -> pa.Array | None:
    """The integers, if every cell is one: `1.0`, `1.000e+00`, `1 000` and so on."""
    import pyarrow.compute as pc

    is_float = pc.match_substring_regex(text, f"{_WITH_ZEROS}|{_WITH_EXPONENT}")
    if not pc.all(pc.or_(is_float, pc.match_substring_regex(text, _DIGITS))).as_py():
        return None
    may_be_thousands = pc.any(pc.match_substring_regex(text, _THOUSANDS)).as_py() and not pc.all(is_float).as_py()
    if may_be_thousands:
        return None

    floats = pc.replace_substring(pc.if_else(is_float, text, "0"), ",", ".").cast(pa.float64()).to_numpy()
    if (floats != np.floor(floats)).any():
        return None
    too_large = np.abs(floats) > 2**53
    if too_large.any():
        raise BadCell(int(too_large.argmax()), "is a float beyond 2**53, which has lost digits; write ids as integers")
    check_float_ids(floats, name)

    digits = pc.replace_substring(normalized(pc.if_else(is_float, "0", text), "NFKC"), " ", "")
    whole = ids_from_text(pc.if_else(is_float, pa.array(floats.astype(np.int64)).cast(text.type), digits))
    return None if is_text(whole.type) else whole


def normalized(text: pa.Array, form: Literal["NFC", "NFKC"]) -> pa.Array:
    """One spelling for each character. Arrow's own normalisation leaves accents decomposed."""
    import pyarrow.compute as pc

    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    coded = text.dictionary_encode()
    words = [unicodedata.normalize(form, word) for word in coded.dictionary.to_pylist()]
    return pa.array(words, text.type).take(coded.indices)


def warn_of_lookalikes(ids: pa.Array, source: str) -> None:
    """Tell of distinct ids that differ only in letter case, in spacing, or in how an accent is encoded."""
    import pyarrow.compute as pc

    if not is_text(ids.type):
        return
    folded = pc.utf8_lower(normalized(ids, "NFC"))
    if pc.any(pc.match_substring_regex(folded, _SPACES)).as_py():
        folded = pc.utf8_trim(pc.replace_substring_regex(folded, _SPACES, " "), " ")
    coded = folded.dictionary_encode()
    surplus = len(ids) - len(coded.dictionary)
    if surplus == 0:
        return

    # Codes are handed out in order, so the first id whose code is not its own row repeats the id in that row.
    codes = coded.indices.to_numpy()
    second = int(np.argmax(codes != np.arange(codes.size)))
    first = int(codes[second])
    others = f", as do {surplus - 1:,} more" if surplus > 1 else ""
    warnings.warn(
        f"{source}: the ids {ids[first].as_py()!r} and {ids[second].as_py()!r} differ only in case, spaces or the "
        f"encoding of accents{others}; they are separate vertices, so spell them alike if they are one",
        stacklevel=1,
    )
