"""The worker that ``unpop serve`` starts, with its settings in the environment."""

import os

from unpop_store.settings import WorkerSettings
from unpop_worker.supervisor import work

if __name__ == "__main__":
    work(WorkerSettings.load({}, os.environ))
