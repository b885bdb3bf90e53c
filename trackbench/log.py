"""The one logger, which takes progress and warnings."""

import logging

log = logging.getLogger("trackbench")
