"""The finished part of a run that is under way, from which `resume` goes on."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from core.arrays import Ints
from core.columns import Columns
from core.context import Context
from core.storage.atomic import read_json, replacing, write_json

NAME = ".unfinished"


class FolderJournal:
    """Each file appears whole, so whatever a killed run leaves can be trusted."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self._remarks: dict[str, Any] = {}

    def exists(self) -> bool:
        return (self.path / "run.json").exists()

    def has_batches(self) -> bool:
        return (self.path / "batch-0.npz").exists()

    def begin(self, about: dict[str, Any]) -> None:
        self.discard()
        self.path.mkdir()
        write_json(self.path / "run.json", about)

    def about(self) -> dict[str, Any]:
        return dict(read_json(self.path / "run.json"))

    def discard(self) -> None:
        # This file goes first: without it, what is left does not count as a journal.
        (self.path / "run.json").unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def placements(self, context: Context) -> Ints | None:
        if not (self.path / "remarks.json").exists():
            return None
        said = read_json(self.path / "remarks.json")
        context._notes.update(said["notes"])
        for warning in said["warnings"]:
            context.warn(warning)
        return np.asarray(np.load(self.path / "placements.npy"))

    def save_placements(self, context: Context, placements: Ints) -> None:
        with replacing(self.path / "placements.npy", binary=True) as file:
            np.save(file, placements)
        self._save_remarks(context)

    def batches(self) -> list[Columns]:
        parts: list[Columns] = []
        done = 0
        while (path := self.path / f"batch-{done}.npz").exists():
            with np.load(path) as stored:
                arrays = {name: stored[name] for name in Columns.array_names()}
                metrics = {name[1:]: stored[name] for name in stored.files if name[0] == "."}
            parts.append(Columns(**arrays, metrics=metrics))
            done += len(parts[-1])
        return parts

    def save_batch(self, context: Context, first: int, columns: Columns) -> None:
        self._save_remarks(context)
        arrays: dict[str, Any] = {name: getattr(columns, name) for name in Columns.array_names()}
        arrays |= {f".{name}": values for name, values in columns.metrics.items()}
        with replacing(self.path / f"batch-{first}.npz", binary=True) as file:
            np.savez(file, **arrays)

    def _save_remarks(self, context: Context) -> None:
        remarks = {"notes": dict(context._notes), "warnings": list(context._warnings)}
        if remarks != self._remarks:
            write_json(self.path / "remarks.json", remarks)
            self._remarks = remarks
