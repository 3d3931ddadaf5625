"""A count with its noun, in English."""


def counted(count: int, noun: str) -> str:
    """Such as "1 round", "1,200 rounds" or "2 people"."""
    return f"{count:,} {noun if count == 1 else 'people' if noun == 'person' else f'{noun}s'}"
