"""The worker that ``unpop serve`` starts, with its settings in the environment."""

import os

from unpop.collector import collector_paused

if __name__ == "__main__":
    with collector_paused(freeze=True):
        from unpop_store.settings import WorkerSettings
        from unpop_worker.supervisor import work

    work(WorkerSettings.load({}, os.environ))
