"""Rules that weigh variables by a menu of properties: Captain Jack and VE-Sampler."""
