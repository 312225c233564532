"""Thin asyncio adapters between the transports and the core."""
