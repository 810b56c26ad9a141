"""The checks of ``probe``. Nothing here arms a stimulator or opens a trigger line."""
