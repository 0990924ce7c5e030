"""Adapters between these environments and other libraries."""
