"""Writers that take a recording block by block, and leave it whole or not at all."""
