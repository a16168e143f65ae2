"""Blocking and asyncio clients."""
