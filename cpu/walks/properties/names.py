"""The properties, by the names that specs use. Kernels know them by their places here."""

GREEDY = (
    "make",
    "break",
    "score",
    "sparrow_score",
    "score_ratio",
    "rel_make",
    "rel_break",
    "rel_score",
    "rel_score_ratio",
)
DIVERSIFYING = (
    "rand",
    "flat",
    "fair",
    "last",
    "age",
    "age1",
    "age5",
    "age_range",
    "sparrow_age",
    "tabu",
    "flips",
    "flops",
    "norm_flops",
    "reset_flops",
    "rel_flips",
    "rel_flops",
    "rel_norm_flops",
)
# VW2's smoothed time of flipping, which only VE-Sampler offers.
VW_WEIGHT = "vw_weight"
ALL = (*GREEDY, *DIVERSIFYING, VW_WEIGHT)
LENGTH_CLASSES = ("2", "3", "4", "10")
STEP_TYPES = ("greedy", "mixed", "div")
