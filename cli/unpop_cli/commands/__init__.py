"""One module per command.

Its docstring is the command's help. It has ``add_arguments(parser)`` and ``run(args)``, which
returns the exit status, and it imports whatever is slow to load only when it runs.
"""
