"""The gRPC service and the embedded stack."""
