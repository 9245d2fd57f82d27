"""Numbers written as text, with either decimal mark."""

import pyarrow as pa

_PLAIN = r"(?i)^-?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_INTEGER = r"^-?\d+$"


class BadCell(Exception):
    """A cell that cannot be read. Whoever knows the file turns this into an `InputError`."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row
        self.cause = cause


def first_where(mask: pa.Array) -> int:
    """The first row at which a mask is true, or -1."""
    import pyarrow.compute as pc

    return pc.index(mask, True).as_py()


def parse_numbers(text: pa.Array, decimal: str | None, semicolons: bool = False) -> pa.Array:
    """Trimmed text as int64 if it is all integers, else as float64.

    `semicolons` says that the file is separated by them, as where the decimal mark is a comma.
    """
    import pyarrow.compute as pc

    if pc.all(pc.ascii_is_decimal(text), min_count=0).as_py():
        return _integers(text)

    # Respell the cells as Arrow reads them: no plus, an ASCII minus, no separators, and a decimal point.
    plain = text
    if semicolons or decimal == "," or not _matches(text, _PLAIN):
        plain = pc.replace_substring(pc.utf8_ltrim(text, "+"), "\u2212", "-")
        plain = _without_marks(plain, decimal or _decimal_mark(plain, semicolons))
        row = first_where(pc.invert(pc.match_substring_regex(plain, _PLAIN)))
        if row >= 0:
            raise BadCell(row, "is not a number; correct it or drop the row")
    if _matches(plain, _INTEGER):
        return _integers(plain)

    # A value is infinite only if its cell says so. Otherwise it has overflowed.
    values = plain.cast(pa.float64())
    is_infinite = pc.is_inf(values)
    if pc.any(is_infinite).as_py():
        row = first_where(pc.and_not(is_infinite, pc.match_substring(plain, "inf", ignore_case=True)))
        if row >= 0:
            raise BadCell(row, "is too large for a float; scale the column down")
    return values


def _matches(text: pa.Array, pattern: str) -> bool:
    import pyarrow.compute as pc

    return pc.all(pc.match_substring_regex(text, pattern), min_count=0).as_py()


def _integers(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    try:
        return text.cast(pa.int64())
    except pa.ArrowInvalid:
        row = first_where(pc.greater_equal(pc.abs(text.cast(pa.float64())), 2.0**63))
        raise BadCell(row, "is an integer beyond 64 bits; scale the column down or write floats") from None


def _grouped(mark: str) -> str:
    """A pattern for digits in groups of three, with any of these marks between the groups."""
    return rf"^-?[1-9]\d{{0,2}}([{mark}]\d{{3}})+"


def _decimal_mark(text: pa.Array, semicolons: bool) -> str:
    """A mark that cannot be separating thousands is the decimal mark; one that repeats is not."""
    import pyarrow.compute as pc

    holders = {mark: text.filter(pc.match_substring(text, mark)) for mark in ",."}

    # A mark that comes once and last, and not as in 1,250, is the decimal mark.
    for mark, other in ",.", ".,":
        last = pc.match_substring_regex(holders[mark], rf"^[^{mark}]*[{mark}][^{other}{mark}]*$")
        if not _matches(holders[mark].filter(last), _grouped(mark) + "$"):
            return mark

    # A mark that comes twice in a cell separates thousands.
    for mark, other in ",.", ".,":
        if pc.any(pc.greater(pc.count_substring(holders[mark], mark), 1)).as_py():
            return other

    # Every cell with a mark could be read either way. Trust only the mark that is usual in such a file.
    usual, unusual = ",." if semicolons else ".,"
    if len(holders[unusual]):
        row = first_where(pc.match_substring(text, unusual))
        raise BadCell(row, f"is ambiguous, as {unusual!r} may mark decimals or thousands; set decimal to '.' or ','")
    return usual


def _without_marks(text: pa.Array, decimal: str) -> pa.Array:
    """Drop thousands separators, and write the decimal mark as a point. Misplaced marks stay wrong."""
    import pyarrow.compute as pc

    separators = ("," if decimal == "." else ".") + " '\u00a0\u202f"
    grouped = pc.match_substring_regex(text, _grouped(separators) + rf"([{decimal}]\d*)?$")
    if pc.any(grouped).as_py():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, f"[{separators}]", ""), text)
    return text if decimal == "." else comma_as_point(text)


def comma_as_point(text: pa.Array) -> pa.Array:
    """Write decimal commas as points. A point that was there already becomes "?", so that its cell is no number."""
    import pyarrow.compute as pc

    return pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
