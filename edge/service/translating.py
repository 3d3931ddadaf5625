"""Answers in the language that a request names in its `X-Language` header. Without the header they are in English.

It is not `Accept-Language`, which browsers send unasked.
"""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any

from fastapi.routing import APIRoute
from starlette.datastructures import Headers

from edge.languages import LANGUAGES
from edge.messages import translated

_language = ContextVar("language", default="en")


def note_language(headers: Headers) -> None:
    """Take up a request's language. One that the station lacks counts as English."""
    asked = headers.get("x-language", "en")
    _language.set(asked if asked in LANGUAGES else "en")


def as_asked(content: Any) -> Any:
    """The content with its messages in the language of the request that is being answered."""
    return content if (language := _language.get()) == "en" else translated(content, language)


class TranslatedRoute(APIRoute):
    """A route whose answer may hold messages. They are translated before they become JSON, and so plain text."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        def in_a_thread(**arguments: Any) -> Any:
            return as_asked(endpoint(**arguments))

        @wraps(endpoint)
        async def in_the_loop(**arguments: Any) -> Any:
            return as_asked(await endpoint(**arguments))

        super().__init__(path, in_the_loop if inspect.iscoroutinefunction(endpoint) else in_a_thread, **options)
