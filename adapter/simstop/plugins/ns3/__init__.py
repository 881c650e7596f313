"""The module for ns-3, installed or in a source tree."""
