"""Where cleaned rows and events go: files, pipes, the terminal and the network."""
