"""The Celery worker, and the job store that it shares with the server.

Run it with ``unpop worker``. Nothing in this package is public.
"""

__all__: list[str] = []
