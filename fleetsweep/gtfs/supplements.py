"""Supplements of the Transit Operational Data Standard (TODS), which add, change and delete a feed's rows."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetsweep.util.wording import counted

DELETE = "tods_delete"
KEYS = {
    "routes": ("route_id",),
    "trips": ("trip_id",),
    "stops": ("stop_id",),
    "stop_times": ("trip_id", "stop_sequence"),
    "calendar": ("service_id",),
    "calendar_dates": ("service_id", "date"),
    "shapes": ("shape_id", "shape_pt_sequence"),
}
DELETED_WITH = {
    "trips": {"route_id": "routes"},
    "stop_times": {"trip_id": "trips", "stop_id": "stops"},
    "frequencies": {"trip_id": "trips"},
}
"""For a table, the columns whose rows go when another table's supplement deletes what they name."""


def supplemented(table: pa.Table, name: str, supplement: pd.DataFrame, notes: list[str]) -> pa.Table:
    """A row with a new key is added. One with a known key deletes that row, or sets the values it gives."""
    key = list(KEYS[name])
    touched = pc.is_in(table[key[0]], pa.array(supplement[key[0]].tolist(), pa.string()))
    old = table.filter(touched).to_pandas()
    deletes = _keys(supplement[is_deletion(supplement)], key)
    changes = supplement[~is_deletion(supplement)].drop(columns=DELETE)
    is_new = ~_keys(changes, key).isin(_keys(old, key).difference(deletes))
    given = changes[~is_new].drop_duplicates(key, keep="last").set_index(key)
    given = given.reindex(old.set_index(key).index).reset_index().fillna("")[old.columns]
    kept = given.where(given != "", old)[~_keys(old, key).isin(deletes)]
    notes.append(
        f"{name}_supplement.txt adds {counted(int(is_new.sum()), 'row')}, changes {(~is_new).sum():,} "
        f"and deletes {len(old) - len(kept):,}."
    )
    rows = pd.concat([kept, changes[is_new]])
    new = pa.table({column: pa.array(rows[column].tolist(), pa.string()) for column in table.column_names})
    return pa.concat_tables([table.filter(pc.invert(touched)), new.cast(table.schema)])


def deleted_ids(supplement: pd.DataFrame, column: str) -> pa.Array:
    """Those that the supplement deletes, and does not add again."""
    deletes = is_deletion(supplement)
    return pa.array(
        list({*supplement.loc[deletes, column]} - {*supplement.loc[~deletes, column]}), pa.string()
    )


def is_deletion(supplement: pd.DataFrame) -> pd.Series:
    return supplement[DELETE].str.lower().isin(("1", "1.0", "true"))


def _keys(rows: pd.DataFrame, key: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[key])
