"""What the user has asked of a run, with the options checked and the files opened."""

from dataclasses import asdict, dataclass
from typing import Any

from fastcolor_ooc.outputs.readback import ExportedTable
from fastcolor_ooc.outputs.tables import Output
from fastcolor_ooc.solve.settings import Settings
from fastcolor_ooc.store.graph import Store

Previous = Store | ExportedTable | None


@dataclass(frozen=True)
class Request:
    settings: Settings
    output: Output | None
    previous: Previous  # where the colors to keep are; with `stable`, None on the first night
    stable: bool
    balance: bool
    min_edges: int

    @property
    def options(self) -> dict[str, Any]:
        """Those that bear on the coloring."""
        return asdict(self.settings) | {"stable": self.stable, "balance": self.balance}
