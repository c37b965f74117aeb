"""Unpack a gzip or zip file, within limits and within one folder."""

import gzip
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO

from detector.errors import InputError
from detector.sources.edf.header import looks_like_edf, without_identity
from detector.sources.limits import MAX_UNPACKED_BYTES, MAX_ZIP_FILES, check_unpacking
from detector.sources.names import PARTS, ending

GZIP_START = b"\x1f\x8b\x08"
ZIP_STARTS = b"PK\x03\x04", b"PK\x05\x06"

_BLOCK_BYTES = 2**20
# What is left for everything else, such as a server's alarms.
SPARE_DISK_BYTES = 256 * 10**6
# On Windows a colon names a drive, and these names are devices in any folder.
_UNSAFE_PART = re.compile(r"[. ]*|.*[:\0].*|(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.I | re.S)


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        raise InputError(f"the archive is damaged ({str(error)[:100]}); copy it again") from None
    except NotImplementedError:
        raise InputError("this kind of zip cannot be read; zip the recording again") from None


def check_room(folder: Path, size_bytes: int) -> None:
    if shutil.disk_usage(folder).free - size_bytes < SPARE_DISK_BYTES:
        raise InputError("the disk has no room for it; free some space")


def gzip_start(file: BinaryIO) -> bytes:
    """Give the first bytes that a gzip file unpacks to."""
    with _damage_named(), gzip.GzipFile(fileobj=file) as packed:
        return packed.read(16)


def gunzip(file: BinaryIO, target: Path) -> None:
    with _damage_named(), gzip.GzipFile(fileobj=file) as packed, target.open("xb") as out:
        while block := packed.read(_BLOCK_BYTES):
            check_unpacking(file.tell(), out.tell() + len(block))
            check_room(target.parent, len(block))
            out.write(block)


def zip_names(file: BinaryIO) -> list[Path]:
    with _damage_named(), zipfile.ZipFile(file) as archive:
        return [Path(name) for name in archive.namelist()]


def _place(member: zipfile.ZipInfo) -> PurePosixPath:
    """Give a member's place within the folder, or refuse the whole zip."""
    place = PurePosixPath(member.filename.replace("\\", "/"))
    name = member.filename[:80]
    if place.is_absolute() or any(map(_UNSAFE_PART.fullmatch, place.parts)):
        raise InputError(f"{name!r} in it leads outside its folder; zip the recording again")
    if stat.S_ISLNK(member.external_attr >> 16):
        raise InputError(f"{name!r} in it is a link; zip the file itself")
    if member.flag_bits & 1:
        raise InputError("it has a password; zip the recording without one")
    # zipfile cannot bound what one block of the other methods unpacks to.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is compressed by a method other than Deflate; zip it again with that")
    return place


def _is_needed(place: PurePosixPath) -> bool:
    hidden = any(part.startswith(".") or part == "__MACOSX" for part in place.parts)
    return bool(place.parts) and not hidden


def unzip(file: BinaryIO, folder: Path, most_bytes: int = MAX_UNPACKED_BYTES) -> None:
    """Unpack all but hidden files and inner archives. No EDF or BDF keeps its patient's identity.

    Every limit is checked before anything is written: zipfile stops a member at its stated size.
    """
    packed_bytes = file.seek(0, 2)
    with _damage_named(), zipfile.ZipFile(file) as archive:
        if len(archive.infolist()) > MAX_ZIP_FILES:
            raise InputError(f"it has over {MAX_ZIP_FILES} files; zip one recording alone")
        places = {member: _place(member) for member in archive.infolist()}
        members = [m for m in places if _is_needed(places[m]) and m.filename[-1] not in "/\\"]
        size_bytes = sum(member.file_size for member in members)
        check_unpacking(packed_bytes, size_bytes, most_bytes)
        check_room(folder, size_bytes)
        for member in members:
            with archive.open(member) as content:
                _extract(content, folder / places[member])


def _extract(content: IO[bytes], target: Path) -> None:
    start = content.read(_BLOCK_BYTES)
    if start.startswith((GZIP_START, *ZIP_STARTS)) and ending(target) not in PARTS:
        return
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        out = target.open("xb")
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"it has {target.name[:80]!r} twice; zip it again") from None
    with out:
        out.write(without_identity(start) if is_edf(start, target) else start)
        shutil.copyfileobj(content, out, _BLOCK_BYTES)


def is_edf(start: bytes, path: Path) -> bool:
    """Like `looks_like_edf`, but stricter with another format's samples, which start anyhow."""
    if ending(path) in PARTS:
        return start.startswith((b"0       ", b"\xffBIOSEMI"))
    return looks_like_edf(start)
