"""What all parts speak of: plans, observations, reports and limits. It imports no other part."""
