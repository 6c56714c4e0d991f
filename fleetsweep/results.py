"""What a run returns, and the files that it is stored as."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fleetsweep.settings import Settings

FORMAT_VERSION = 1
FORMAT_VERSION_KEY = b"fleetsweep.format_version"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Provenance:
    """Where the results come from."""

    agency: str
    synthetic: bool
    feed_sha256: str
    date: str
    date_reason: str
    garages_estimated: bool
    code_version: str
    notes: tuple[str, ...]
    """Everything that was dropped or guessed."""


@dataclass(frozen=True, eq=False)
class Results:
    """One agency's sweep. `docs/results.md` describes the tables."""

    settings: Settings
    """With `agency.date` set to the day that was used."""
    provenance: Provenance
    scenarios: pd.DataFrame
    trips: pd.DataFrame
    sites: pd.DataFrame
    activities: pd.DataFrame
    location: str
    """The folder or URL that holds the tables."""
    mlflow_run_id: str | None = None
    """The parent run; None if tracking failed."""

    @property
    def failed(self) -> bool:
        """Whether any scenario failed. An infeasible one is an answer, not a failure."""
        return bool((self.scenarios["status"] == "failed").any())


def write_files(results: Results, folder: Path) -> None:
    for name in ("scenarios", "trips", "sites", "activities"):
        table = pa.Table.from_pandas(getattr(results, name), preserve_index=False)
        metadata = {**table.schema.metadata, FORMAT_VERSION_KEY: str(FORMAT_VERSION)}
        pq.write_table(
            table.replace_schema_metadata(metadata), folder / f"{name}.parquet", compression="zstd"
        )
    results.scenarios.astype(object).map(_as_text_cell).to_csv(folder / "scenarios.csv", index=False)
    (folder / "config.yaml").write_text(results.settings.as_yaml(), encoding="utf-8")
    provenance = json.dumps(asdict(results.provenance), indent=2, ensure_ascii=False)
    (folder / "provenance.json").write_text(provenance + "\n", encoding="utf-8")


def _as_text_cell(value: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
