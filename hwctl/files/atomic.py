"""Writing a file so that a crash leaves either the old contents or the new."""

import os
import secrets
from pathlib import Path

from solver.errors import InputError


def write_atomic(path: Path, contents: str | bytes) -> None:
    """Replace `path`, making its folder if need be. Text is UTF-8. The data is on disk on return."""
    data = contents.encode() if isinstance(contents, str) else contents
    draft = path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
