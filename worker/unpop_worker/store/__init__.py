"""The job store on Redis. ``jobs.lua`` holds the layout and every change of state.

``front`` is the server's side of it and ``back`` the worker's.
"""
