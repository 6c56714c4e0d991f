import sys

from fleetsweep.cli import command

sys.exit(command())
