"""Where tasks run: on threads or a cluster, within a memory budget."""
