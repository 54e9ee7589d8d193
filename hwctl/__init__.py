"""Everything that touches the world: instruments, files, reports and the command line."""
