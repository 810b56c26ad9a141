"""Statistics within and across people."""
