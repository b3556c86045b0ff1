"""Every option, declared once with its type, default, limits and help.

From one declaration come the Python keyword, the flag, the run-file key and their checks. Nothing here may import a
heavy library, since `geneo --help` needs all of it.
"""
