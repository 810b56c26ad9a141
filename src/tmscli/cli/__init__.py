"""The shell around the commands: the entry point, help, pipes, printing and the live panel."""
