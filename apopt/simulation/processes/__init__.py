"""Starting a command, knowing every process that it starts, and ending them."""
