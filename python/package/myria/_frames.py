"""What the frames of Polars and PyArrow need before they can go through the Arrow C stream."""

import sys
from typing import Any

from ._variables import is_a


def for_arrow(data: Any) -> Any:
    """The same columns in a form that the engine can import. Any other data stays as it is."""
    # A stream of records has no place for those that are null as a whole, so their members take their nulls.
    if is_a(data, "polars", "Series") and isinstance(data.dtype, sys.modules["polars"].Struct):
        data = data.struct.unnest()
    if is_a(data, "pyarrow", "ChunkedArray", "StructArray") and sys.modules["pyarrow"].types.is_struct(data.type):
        pyarrow = sys.modules["pyarrow"]
        return pyarrow.Table.from_arrays(data.flatten(), schema=pyarrow.schema(list(data.type)))
    if not is_a(data, "polars", "DataFrame", "LazyFrame"):
        return data
    polars = sys.modules["polars"]
    changes = []
    for place, (name, dtype) in enumerate(data.collect_schema().items()):
        if dtype == polars.Null or str(dtype) in ("Int128", "UInt128"):
            changes.append(polars.nth(place).cast(polars.Float64))
        elif _is_private(dtype):
            # Like any list, it is a column of a type that cannot be drawn.
            changes.append(polars.repeat(None, polars.len(), dtype=polars.List(polars.Int8)).alias(name))
    return data.with_columns(changes) if changes else data


def _is_private(dtype: Any) -> bool:
    """Whether a type of Polars, or one within it, is exported in a way that only Polars reads."""
    if str(dtype) in ("Null", "Int128", "UInt128", "Object"):
        return True
    members = [member.dtype for member in dtype.fields] if hasattr(dtype, "fields") else []
    return any(map(_is_private, [dtype.inner] if hasattr(dtype, "inner") else members))
