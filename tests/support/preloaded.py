"""What the process that `Forked` copies has loaded already."""

import trackmean.api.server
import trackmean.cli.main
import trackmean.worker.process  # noqa: F401
from trackmean.worker.warmup import warm_up

warm_up()
