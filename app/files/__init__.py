"""Channels from users' own files. The routes, jobs and the command line share one reader."""
