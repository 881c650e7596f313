"""OMNeT++'s result files, and what `opp_scavetool` makes of them."""
