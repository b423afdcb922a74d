"""Atomic writes, hashes, and receipts that tell whether written files are still whole."""

import filecmp
import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

PARTIAL = ".partial-"
Stamp = list[Any]  # SHA-256, size, and time of change
Receipt = dict[str, Stamp]


def write(path: Path, content: bytes | str | Iterable[bytes]) -> Stamp:
    """The file is either as it was or whole. One that already holds these bytes is left alone."""
    pieces = [content.encode()] if isinstance(content, str) else [content] if isinstance(content, bytes) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    partial, digest = path.with_name(f"{PARTIAL}{uuid.uuid4().hex}"), hashlib.sha256()
    try:
        with partial.open("wb") as file:
            for piece in pieces:
                file.write(piece)
                digest.update(piece)
            file.flush()
            changed = not (path.is_file() and filecmp.cmp(partial, path, shallow=False))
            if changed:
                os.fsync(file.fileno())
        if changed:
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return stamp(path, digest.hexdigest())


def stamp(path: Path, digest: str) -> Stamp:
    status = path.stat()
    return [digest, status.st_size, status.st_mtime_ns]


def file_hash(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def is_intact(folder: Path, receipt: Mapping[str, Stamp]) -> bool:
    def holds(path: Path, expected: Stamp) -> bool:
        return path.is_file() and (stamp(path, expected[0]) == expected or file_hash(path) == expected[0])

    return all(holds(folder / name, expected) for name, expected in receipt.items())


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else dict(value)


def to_json(value: Any) -> str:
    return json.dumps(value, default=_plain, separators=(",", ":"))


def write_json(path: Path, value: Any) -> Stamp:
    return write(path, to_json(value))


def write_once(path: Path, value: Any) -> None:
    """For JSON that is named by its content."""
    if not path.exists():
        write_json(path, value)


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def digest_of(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, default=_plain, sort_keys=True).encode()).hexdigest()


class Publisher:
    """Writes files into a folder and keeps the receipt."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.receipt: Receipt = {}

    def write(self, name: str, content: bytes | str | Iterable[bytes]) -> str:
        self.receipt[name] = write(self.folder / name, content)
        return self.receipt[name][0]
