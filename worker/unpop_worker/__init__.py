"""The Celery worker.

Run it with ``unpop worker``. Nothing in this package is public.
"""

__all__: list[str] = []
