"""The plugin for OMNeT++: building it, and loading it into a command."""
