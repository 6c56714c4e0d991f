"""Electrify today's blocks instead of cutting new ones."""

from fleetsweep.solver.kept.notes import block_notes
from fleetsweep.solver.kept.solve import keep_blocks

__all__ = ["block_notes", "keep_blocks"]
