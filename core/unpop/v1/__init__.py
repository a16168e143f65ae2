"""Stubs generated from protos/unpop/v1 by ``make stubs``."""
