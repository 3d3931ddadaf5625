"""A card as the API gives it."""

import segno


def card_json(code: str) -> dict[str, str]:
    """The `code`, and its `qr` image as a data URL."""
    return {"code": code, "qr": segno.make_qr(code.replace(" ", ""), error="h").svg_data_uri(scale=6, light="white")}
