"""`pgpc`, with a hold on Monte Carlo chunks, so that a test never races a job to its end.

A job's solver waits inside each chunk whose number is not under the one in the file at HOLD_FILE.
"""

import os
import time
from pathlib import Path

from pgpc_service.cores import limit_threads

limit_threads()

from pgpc_service.cli.main import main  # noqa: E402 - NumPy must load after the limit
from pgpc_service.jobs.monte_carlo import MonteCarlo  # noqa: E402

_run = MonteCarlo.run


def _run_when_allowed(self, outline, chunk, inputs):
    while chunk >= int(Path(os.environ["HOLD_FILE"]).read_text()):
        time.sleep(0.02)
    return _run(self, outline, chunk, inputs)


MonteCarlo.run = _run_when_allowed

if __name__ == "__main__":
    main()
