"""The pages' wording, in each language."""

from fastapi import APIRouter

from edge.languages import LANGUAGES, Language, kiosk_texts, operator_texts
from edge.service.context import Service

router = APIRouter(prefix="/api/v1", tags=["kiosk"])


@router.get("/texts")
def list_languages(service: Service) -> list[dict[str, str | bool]]:
    """Each language's `code`, its own `name`, a `note` on who translated it, and whether it is the station's."""
    return [
        {
            "code": code,
            "name": catalogue["language.name"],
            "note": catalogue["language.note"],
            "default": code == service.station.settings.language,
        }
        for code, catalogue in zip(LANGUAGES, map(kiosk_texts, LANGUAGES), strict=True)
    ]


@router.get("/texts/{language}")
def texts(language: Language) -> dict[str, str]:
    """The kiosk page's texts, which include one for every `reason`, `cause`, `obstacle` and `problem`."""
    return kiosk_texts(language)


@router.get("/texts/{language}/operator")
def read_operator_texts(language: Language) -> dict[str, dict[str, str]]:
    """The texts of the `operator` pages and the daemon's `messages`, each by its English wording."""
    return operator_texts(language)
