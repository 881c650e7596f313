"""The first stage: a parcel is checked whole before any of it is taken."""
