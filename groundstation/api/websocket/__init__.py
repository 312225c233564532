"""The WebSocket: its clients, what each has asked for, and the updates that they are sent."""
