"""What happens to calls and units, as compiled kernels that make no decision."""
