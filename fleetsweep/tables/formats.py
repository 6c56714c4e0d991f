"""The version of the stored tables."""

import pyarrow as pa

FORMAT_VERSION = 3
FORMAT_VERSION_KEY = b"fleetsweep.format_version"
COMPRESSION = "zstd"


def versioned(schema: pa.Schema) -> pa.Schema:
    return schema.with_metadata({**schema.metadata, FORMAT_VERSION_KEY: str(FORMAT_VERSION)})
