"""From the times that motes kept to UTC: the evidence, the vote among witnesses, the fit."""
