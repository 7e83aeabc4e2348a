"""One loop, whose components make the Novelty family, PAWS, SAPS, CCAnr and their kin."""
