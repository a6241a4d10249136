"""What a kind of analysis brings, so that the commands need not know which kind they serve."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

from core.extension.options import option
from core.report.summary import Summary
from core.storage.network import AttributedNetwork
from core.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Picture = Literal["pdf", "svg", "png"]  # the file types of figures
Data = TypeVar("Data")  # a finished analysis; its `folder` is None if it was not stored


@dataclass
class Choice:
    """The keys of `report` that say what a map or an exported network shows."""

    rank: int | None = option(
        None, "Of one run or comparison: the placement on the map; null is the nearest", minimum=1
    )
    price: float | None = option(
        None,
        "Of one defence: the most that the plan on the map may cost; null is the last plan",
        minimum=0,
    )
    p: int | None = option(
        None, "Of one job or comparison: the budget on the map; null is p_max", minimum=0
    )


class NextStep(NamedTuple):
    """A command to suggest: why, and its name and keys. A `Path` is printed short."""

    purpose: str
    command: str
    keys: Mapping[str, Any]


class Analysis(ABC, Generic[Data]):
    """One entry of `core.analyses.table`.

    Attributes:
        name: Its command, and the `kind` of its folders.
        purpose, usage, epilogue: Its help.
        keys: The dataclass of its keys.
        config_name: Its file in conf/.
        chooses: The fields of `Choice` that it has a use for.
    """

    name: str
    purpose: str
    usage = "[KEY=VALUE ...]"
    epilogue = ""
    keys: type
    config_name: str
    chooses: tuple[str, ...] = ()

    @abstractmethod
    def execute(self, keys: Any, *, store: bool) -> Data:
        """Do the work; and with `store`, write its folder and track it."""

    @abstractmethod
    def resume(self, folder: Path, about: Mapping[str, Any]) -> Data:
        """Finish what the folder holds. `about` is what it says of itself."""

    @abstractmethod
    def load(self, folder: Path) -> Data: ...

    @abstractmethod
    def records(self, folder: Path) -> list[dict[str, Any]]:
        """Its MLflow runs, with any parent last."""

    @abstractmethod
    def summary(self, data: Data, /) -> Summary: ...

    @abstractmethod
    def write_report(self, data: Data, folder: Path) -> None:
        """The page, and whatever else can be made again from the stored result."""

    @abstractmethod
    def figures(self, data: Data, choice: Choice) -> dict[str, "Figure"]: ...

    @abstractmethod
    def networks(self, data: Data, choice: Choice) -> dict[str, AttributedNetwork]:
        """For export, by the stem of the file's name."""

    @abstractmethod
    def contents(self, folder: Path) -> Sequence[str]:
        """Words for what a user finds in the folder."""

    def refuse_keys(self, keys: Iterable[str]) -> None:
        """Raise `InputError` for a key of another command, if there is more to say than "unknown"."""
        if "service_distance" in keys:
            raise InputError(
                f"{self.name} cannot honour service_distance: it counts a user as served over a "
                "route of any length. Drop it, or give it to `availability`, with placement=fixed "
                "for replicas of your choice."
            )

    def next_step(self, data: Data, choice: Choice) -> NextStep | None:
        return None

    def status(self, data: Data) -> int:
        """The command's exit status."""
        return 0
