import sys

from simstop.cli.main import main

sys.exit(main())
