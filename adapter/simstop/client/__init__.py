"""The library behind `simstop.connect`. It loads neither scipy nor the server."""
