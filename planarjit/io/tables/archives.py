"""Zip files: which members hold data, and unpacking one into a temporary folder."""

import contextlib
import lzma
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from planarjit.errors import InputError, LimitError
from planarjit.io.tables.member_choice import edge_part, node_parts, part_named, undecided

_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml")
_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|thumbs\.db$|desktop\.ini$)")
_DOCUMENT = re.compile(r"(?i)(^|/)(read_?me|licen[cs]e|copying|copyright|citation)[^/]*$|\.(md|rst|pdf|html?|docx?)$")
_SIDECAR = re.compile(
    r"(?i)\.(shx|dbf|prj|qpj|cpg|qix|sbn|sbx|qmd|qml|csvt|mtl|ovr|msk|wld|tfw|tifw|pgw|pngw|jgw|jpgw|(shp|aux|tif)\.xml)$"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError, ValueError)


def zip_members(path: Path) -> list[str] | None:
    """The names of all files in a zip file, or None if it is no zip file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if file.read(4) not in _MAGIC:
            return None
    with _opened(path) as archive:
        return [member.filename for member in archive.infolist() if not member.filename.endswith("/")]


def is_zipped_workbook(path: Path) -> bool:
    return any(name in _WORKBOOK_MEMBERS for name in zip_members(path) or ())


def is_archive(path: Path) -> bool:
    """Whether this is a zip file of other files. Workbooks and NumPy's .npz files are zip files too."""
    members = zip_members(path)
    if members is None or is_zipped_workbook(path):
        return False
    return not (members and all(name.endswith(".npy") for name in members))


def data_members(path: Path) -> list[str]:
    """The members that could be read, without litter, documents, and the files that go with another."""
    return [
        name
        for name in zip_members(path) or ()
        if not (_LITTER.search(name) or _DOCUMENT.search(name) or _SIDECAR.search(name))
    ]


def choose_member(path: Path, layer: str | None, for_nodes: bool = False) -> tuple[str, str | None]:
    """The member to read, and `layer` if that is left to name a layer or sheet within the member."""
    members = data_members(path)
    if layer is not None:
        if (named := part_named(members, layer) or part_named(zip_members(path) or (), layer)) is not None:
            return named, None
        has_layers = len(members) == 1 and members[0].lower().endswith((".gpkg", ".xlsx", ".xlsm", ".xls", ".ods"))
        if not has_layers:
            raise undecided(path, "members", members)
    if for_nodes and len(members) > 1:
        if len(found := node_parts(members)) != 1:
            raise InputError(f"{path} has {len(members)} members, and not just one is named for nodes; unpack it")
        return found[0], layer
    if (member := edge_part(members)) is None:
        raise undecided(path, "members", members)
    return member, layer


@contextlib.contextmanager
def unpacked(path: Path, member: str) -> Iterator[Path]:
    """A member as a temporary file, beside those that go with it. Errors name it as `archive.zip/member`."""
    with tempfile.TemporaryDirectory(prefix="planarjit-", ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary, path.name)
        folder.mkdir()
        _unpack(path, member, folder)
        try:
            yield folder / _file_name(member)
        except (InputError, LimitError) as error:
            error.args = (str(error).replace(f"{folder}{os.sep}", f"{path}/"),)
            raise


def _unpack(path: Path, member: str, folder: Path) -> None:
    """Copy a member into the folder, with the files of the same stem that belong to it, such as a .prj."""
    prefix = member.removesuffix(PurePosixPath(member).suffix) + "."
    with _opened(path) as archive:
        wanted = [
            entry
            for entry in archive.infolist()
            if entry.filename == member or (entry.filename.startswith(prefix) and _SIDECAR.search(entry.filename))
        ]

        size = sum(entry.file_size for entry in wanted)
        if size > shutil.disk_usage(folder).free:
            raise LimitError(f"{path} unpacks to {size:,} bytes, more than {folder.parents[1]} has free; set TMPDIR")

        for entry in wanted:
            is_encrypted = entry.flag_bits & 1
            if is_encrypted:
                raise InputError(f"{path} is protected by a password; unpack it first")
            with archive.open(entry) as packed, (folder / _file_name(entry.filename)).open("wb") as file:
                shutil.copyfileobj(packed, file, 1 << 20)


def _file_name(member: str) -> str:
    """A member's name without its folders, so that it cannot lead out of the temporary one."""
    name = re.split(r"[/\\:]", member)[-1]
    return name if name.strip(".") else "member"


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"{path} is packed in a way that Python cannot unpack ({error}); unpack it first") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is a truncated or corrupted zip file ({error}); fetch or pack it again") from None
