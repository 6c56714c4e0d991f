"""Importing this refuses a numba or an llvmlite whose private parts may have moved."""

from fleetsweep.errors import InputError
from fleetsweep.util.libraries import untested_versions

if _fault := untested_versions("numba", "llvmlite"):
    raise InputError(_fault)
