"""Stubs generated from proto/simstop/v1/simstop.proto; `make stubs` renews them."""
