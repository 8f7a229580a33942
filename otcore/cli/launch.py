"""What `otcore dashboard` was started with. The server runs in the command's process, and reads it here."""

import os
from pathlib import Path

from otcore.market import Market

__all__ = ["bundled", "keep_nothing", "opened_on", "workspace"]

opened_on: Market | None = None
"""The files named on the command line, which are offered to every visitor."""
bundled = "stocks"
"""The data set that a visitor sees first where no file is named."""
workspace: Path | None = None
"""The folder named on the command line, which every visitor opens on and works in."""
keep_nothing = os.environ.get("OTCORE_KEEP_NOTHING", "").lower() not in ("", "0", "false", "no")
"""Whether visitors' data must stay off the disk. The variable also reaches `streamlit run app.py`."""
