"""A folder of results that appears whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tvws_shared.errors import TvwsError
from tvws_shared.files import sync


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields a draft to fill. Only its owner may open it: it says where people have been."""
    if path.exists():
        raise TvwsError(f"{path} exists already: name a new folder")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
            draft = Path(scratch, "draft")
            draft.mkdir(mode=0o700)
            yield draft
            for written in [*draft.rglob("*"), draft]:
                sync(written)
            draft.rename(path)
        sync(path.parent)
    except OSError as error:
        raise TvwsError(f"cannot write {path}: {error.strerror or error}") from error
