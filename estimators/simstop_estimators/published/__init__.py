"""The published methods. docs/methods.md says where we had to choose."""
