import sys

from fleetsweep.cli import main

sys.exit(main())
