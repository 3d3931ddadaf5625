"""A study of several stations: what its office sends them, and what they send back.

| module | holds |
|---|---|
| `fields` | what a study may ask of a participant |
| `invitation` | the study's terms, the signed file that carries them, and the keyed hashes |
| `records` | all that a packet can hold |
| `packet` | the signed and encrypted file that carries those |
| `controls` | whether a finger prick's meter had passed its checks |
| `membership` | a station's joining and leaving, and its key |
| `consent` | who takes part, and who has withdrawn |
| `meters` | the controls that a station records |
| `sending` | what of a station's records goes into its packet |

The office's side is `converter.office`, and docs/study.md is its guide.
"""
