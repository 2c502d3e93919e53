"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from lathewright.errors import BadInput

MAX_FILE_BYTES = 20_000_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path) -> str:
    return text_of(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}; check the path") from error
    if len(data) > MAX_FILE_BYTES:
        raise BadInput(f"{path}: it is over {MAX_FILE_BYTES // 10**6} MB; is it the right file?")
    return data


def text_of(data: bytes, path: Path) -> str:
    text = _decoded(data, path).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if "\0" in text:
        raise BadInput(f"{path}: it is not a text file")
    return text


def is_utf16(data: bytes) -> bool:
    return data[:200].count(0) > len(data[:200]) / 3 and not data.startswith(b"AutoCAD Binary")


def _decoded(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if is_utf16(head := data[:200]):
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        import logging

        # Keys, numbers and codes are ASCII, so a wrong guess of code page can only misspell a name or a comment.
        text = data.decode("utf-8", errors="replace")
        mostly_utf8 = 2 * text.count("\ufffd") < sum(not character.isascii() for character in text)
        how = "with its stray bytes marked" if mostly_utf8 else "as Windows-1252"
        logging.getLogger("lathewright").warning(
            f"warning: {path} is not UTF-8; it is read {how}, which may misspell names"
        )
        return text if mostly_utf8 else data.decode("cp1252", errors="replace")


def write_files(folder: Path, texts: Mapping[str, str]) -> None:
    """Stage every file first, so that a failure leaves the earlier ones as they were."""
    tag = secrets.token_hex(4)
    staged, kept = ({folder / name: folder / f".{name}.{tag}.{kind}" for name in texts} for kind in ("new", "old"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for (final, temporary), text in zip(staged.items(), texts.values(), strict=True):
            if final.is_dir():
                raise BadInput(f"{final}: a folder is in the way; choose another output folder")
            with temporary.open("xb") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())
        for final in filter(Path.is_file, list(staged)[:-1]):  # nothing can fail after the last
            shutil.copyfile(final, kept[final])
        _swap_in(staged, kept)
    except OSError as error:
        raise BadInput(f"{folder}: cannot write there: {error.strerror}; choose another output folder") from error
    finally:
        for temporary in (*staged.values(), *kept.values()):
            with suppress(OSError):
                temporary.unlink()


def _swap_in(staged: Mapping[Path, Path], kept: Mapping[Path, Path]) -> None:
    """All or none, since Windows refuses to replace a file that is read-only, or open in another program."""
    for count, (final, temporary) in enumerate(staged.items()):
        try:
            temporary.replace(final)
        except OSError as error:
            for done in list(staged)[:count]:
                if kept[done].exists():
                    kept[done].replace(done)
                else:
                    done.unlink()
            raise BadInput(
                f"{final}: cannot replace it: {error.strerror}; close it in other programs, or choose another folder"
            ) from error
