"""Writing a file so that it is never seen half written."""

import os
import uuid
from pathlib import Path


def write_atomically(path: Path, text: str | bytes) -> None:
    """Leave `path` with its old content or its new one, whenever the process stops."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
