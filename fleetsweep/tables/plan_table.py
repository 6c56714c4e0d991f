"""A table with rows for each scenario. It grows with the grid, so it stays on disk until it is asked for."""

import io
import shutil
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fleetsweep.tables.formats import COMPRESSION, versioned
from fleetsweep.tables.schema import PLAN_TABLES, empty_table

_GROUP_ROWS = 20_000
_GROUP_SCENARIOS = 50


class PlanTable:
    """Reads a nameless Parquet file of its own, which a later run cannot move or replace."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        weakref.finalize(self, file.close)
        self._name, self._file, self._parquet = name, file, pq.ParquetFile(file)

    @classmethod
    def copy_of(cls, name: str, source: IO[bytes]) -> Self:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (the table closes it)
        shutil.copyfileobj(source, file)
        table = cls(name, file)
        for _ in table._parquet.iter_batches(_GROUP_ROWS):  # So that damage shows now.
            pass
        return table

    def __reduce__(self) -> tuple[Any, ...]:
        self._file.seek(0)
        return self.copy_of, (self._name, io.BytesIO(self._file.read()))

    def save(self, path: Path) -> None:
        self._file.seek(0)
        with path.open("wb") as target:
            shutil.copyfileobj(self._file, target)

    def whole(self) -> pd.DataFrame:
        return self._frame(self._parquet.read())

    def chunks(self) -> Iterator[pd.DataFrame]:
        """At least one, even if it is empty."""
        groups = [[group] for group in range(self._parquet.num_row_groups)] or [[]]
        return (self._frame(self._parquet.read_row_groups(group, use_threads=False)) for group in groups)

    @property
    def scenarios(self) -> list[str]:
        """Those that have rows."""
        return list(self._groups_of)

    def of(self, scenario: str) -> pd.DataFrame:
        rows = self._parquet.read_row_groups(self._groups_of.get(scenario, []), use_threads=False)
        return self._frame(rows.filter(pc.equal(rows["scenario"], scenario)))

    @cached_property
    def _groups_of(self) -> dict[str, list[int]]:
        groups = defaultdict(list)
        for group in range(self._parquet.num_row_groups):
            for scenario in self._parquet.read_row_group(group, ["scenario"])[0].unique().to_pylist():
                groups[scenario].append(group)
        return dict(groups)

    def _frame(self, rows: pa.Table) -> pd.DataFrame:
        return with_columns(rows.to_pandas(use_threads=False), PLAN_TABLES[self._name])


class PlanTableWriter:
    def __init__(self, name: str) -> None:
        self._name, self._file = name, tempfile.TemporaryFile()  # noqa: SIM115 (as above)
        self._schema = versioned(pa.Schema.from_pandas(empty_table(name), preserve_index=False))
        self._writer = pq.ParquetWriter(self._file, self._schema, compression=COMPRESSION)
        self._pending: list[pa.Table] = []
        self._abandon = weakref.finalize(self, _close, self._writer, self._file)

    def add(self, scenario: str, rows: pa.Table) -> None:
        """`rows` has all columns but `scenario`."""
        if len(rows):
            columns = {"scenario": pa.repeat(scenario, len(rows))} | {n: rows[n] for n in rows.column_names}
            self._pending.append(pa.table(columns).select(self._schema.names).cast(self._schema))
        if sum(map(len, self._pending)) >= _GROUP_ROWS or len(self._pending) >= _GROUP_SCENARIOS:
            self._flush()

    def finish(self) -> PlanTable:
        self._flush()
        self._writer.close()
        self._abandon.detach()
        return PlanTable(self._name, self._file)

    def _flush(self) -> None:
        if self._pending:
            self._writer.write_table(pa.concat_tables(self._pending))
        self._pending = []


def with_columns(table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """The table with those of the columns that were added since it was stored, left empty.

    Until there were classes, every bus was of the standard one. Until there were further types, a bus's
    type was its `bus_type`. Until there were spare plugs, every new plug came with its supply.
    """
    if "bus_class" in columns and "bus_class" not in table:
        table = table.assign(bus_class=pd.Series("standard", table.index, "string"))
    if "vehicle_type" in columns and "vehicle_type" not in table:
        table = table.assign(vehicle_type=table["bus_type"])
    if columns.get("spare_plugs") == "int64" and "spare_plugs" not in table:
        table = table.assign(spare_plugs=0)
    if "year" in columns and "scheduling_cost" in columns and "scheduling_cost" not in table:
        table = table.assign(scheduling_cost=0.0)
    if "supplied" in columns and "supplied" not in table:
        table = table.assign(supplied=table["bought"])
    added = {column: kind for column, kind in columns.items() if column not in table}
    return table.reindex(columns=[*table, *added]).astype(added) if added else table


def _close(writer: pq.ParquetWriter, file: IO[bytes]) -> None:
    writer.close()
    file.close()
