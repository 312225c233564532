"""The HTTP and WebSocket API. `service` and `credentials` are light; the rest may import aiohttp."""
