"""The bytes that each device speaks, shared by its driver and its emulator."""
