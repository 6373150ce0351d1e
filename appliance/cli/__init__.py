"""The `standin` command line. `main` lists the commands, and most have a module of their own.

A command imports its heavy modules only when it runs, so that `standin` starts quickly.
"""
