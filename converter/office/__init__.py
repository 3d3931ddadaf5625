"""A study's office: it invites stations, keeps what their packets hold, and reports on all of it. See docs/study.md.

| module | job |
|---|---|
| `folder`, `database`, `recording_files` | the office's keys and records |
| `intake`, `withdrawals` | taking packets in any order, and deleting whoever withdrew |
| `roster`, `linking`, `visits` | who the sites and people are, and each person's rounds with their finger pricks |
| `scoring`, `tally`, `answer` | each round's fate and scores; their sums, and the pooled answer |
| `attention`, `invented`, `groups`, `accuracy` | what looks wrong at a site; groups of people; their figures |
| `report`, `page`, `markup`, `plot`, `tripod` | the report, as JSON and as one HTML file |
| `tables` | the tidy table, and the study for `train` and `evaluate` |

It runs in the base install.
"""
