"""What the server and the worker share: the job store on Redis, settings, logs and lifetimes.

``script`` holds the store's layout and every change of state. ``front`` is the server's side of
it and ``back`` the worker's. Nothing in this package is public.
"""

__all__: list[str] = []
