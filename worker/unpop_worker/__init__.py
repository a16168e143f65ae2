"""The Celery app and task, and the job store on Redis."""
