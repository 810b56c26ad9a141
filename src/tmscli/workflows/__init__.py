"""What the commands do: tables and recordings in, the science packages, tables and results out."""
