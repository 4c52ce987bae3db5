"""`python -m pdsim`."""

from pdsim.cli import main

raise SystemExit(main())
