"""A script's finished trials, kept on disk for --resume."""

import hashlib
import json
import os
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from npradar._support.atomic import json_bytes, write_atomically
from npradar.experiments.trial import Result


class Store:
    """Each fresh run draws a new id, and a trial is filed under it.

    So a trial from before that run is never found, even if its own run is still writing.
    """

    def __init__(self, folder: Path, script: Path, resume: bool) -> None:
        self.folder = folder.resolve()
        self.kept: dict[Path, Result] = {}  # the trials that this run has finished or reused
        try:  # relative, so that a project can be moved together with its results
            place = os.path.relpath(script.resolve(), self.folder)
        except ValueError:  # Windows has no path from one drive to another
            place = str(script.resolve())
        self.script = re.sub(r"\W", "_", script.stem[:32]) + "-" + _digest(place)[:8]
        id_file = self.folder / f"{self.script}.run"
        if resume and id_file.exists():
            self.run_id = id_file.read_bytes()
        else:
            self.run_id = uuid.uuid4().hex.encode()
            write_atomically(id_file, self.run_id)
            for older in self.folder.glob(f"{self.script}-*.json"):
                older.unlink(missing_ok=True)

    def path(self, digest: str, seed: int, index: int) -> Path:
        """The file for one repeat of the trial with this digest."""
        return self.folder / f"{self.script}-{_digest((self.run_id, digest, seed, index))}.json"

    def save(self, path: Path, result: Result) -> None:
        """Keep a result that is ``encoded``."""
        write_atomically(path, data := json_bytes(result))
        self.kept[path] = json.loads(data, object_hook=_decoded)

    def load(self, path: Path) -> bool:
        """Keep the result in this file, unless it is missing or damaged. Says whether it did."""
        with suppress(OSError, ValueError, TypeError):
            self.kept[path] = dict(json.loads(path.read_bytes(), object_hook=_decoded))
        return path in self.kept


def _decoded(item: dict[str, Any]) -> Any:
    return complex(*item["__complex__"]) if "__complex__" in item else item


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]
