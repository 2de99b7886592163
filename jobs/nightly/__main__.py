"""Start the nightly job: python -m jobs.nightly"""

import sys

from jobs.nightly import main

sys.exit(main())
