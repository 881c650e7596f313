"""The release. simstop.h and pom.xml name it too."""

__version__ = "0.1.0"
