"""What several test modules share."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("EPIBLEND_TEST_DATA", ROOT.parent / "shared" / "data"))
