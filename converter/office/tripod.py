"""The items of the TRIPOD+AI checklist (Collins et al., BMJ 385:e078378, 2024) for which the report has material."""

INTRODUCTION = (
    "TRIPOD+AI (Collins et al., BMJ 385:e078378, 2024) is a checklist for papers on prediction models. This report is "
    "not such a paper, and claims no compliance. It has material for the items below, as far as its tables are not "
    "hidden or empty. Every other item is left to the authors, among them eligibility, sample size, how the models "
    "were built, ethical approval, funding and the discussion."
)
ITEMS = (
    ("5b Dates", "the first and last day of a round", "the dates of enrolment"),
    ("6a Setting", "the number and names of the sites", "what and where they are"),
    ("8c Blinding of the outcome", "whether the study was blinded, and who left it", "what was done at the sites"),
    ("11 Missing data", "each round that was left out, with its reason", "whether that biases the result"),
    ("12e Measures", "each measure that is used", "why they were chosen; calibration"),
    ("20a Flow", "people and rounds at each stage", "each person's time in the study"),
    ("20b Characteristics", "the study's fields and medication, with blanks", "the same for each site"),
    ("21 Numbers analysed", "people and finger pricks in the evaluation", "those in the models' development"),
    ("23a Performance", "accuracy with intervals, also by subgroup", "calibration; the other candidates' accuracy"),
    ("23b Differences between sites", "accuracy by site", "a measure or test of the differences"),
)
"""Each item, what the report gives, and what it does not."""
