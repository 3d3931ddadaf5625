"""What the screen says while no daemon serves the kiosk. With the settings out of reach, it uses every language."""

from html import escape

from edge.languages import LANGUAGES, kiosk_texts

STARTING = "starting"

_RESTORE = "glucoedge restore /media/glucoedge-*/BACKUP.zip"
_EDIT = "glucoedge status\nsudoedit /var/lib/glucoedge/settings.yaml"
_REMEDIES = {
    "store_damaged": ("down.records", _RESTORE),
    "bad_settings": ("down.settings", _EDIT),
    "no_device": ("down.settings", _EDIT),
    "disk_full": ("down.disk", "df -h /var/lib/glucoedge"),
}
_OTHERWISE = ("down.tell", "journalctl -e -u glucoedge\nglucoedge support support.txt")
_STYLE = """
body { font: 17px/1.35 sans-serif; margin: 0; padding: 16px 28px; background: #fff; color: #111 }
h1 { font-size: 22px; margin: 0 0 12px } h1 span + span::before { content: " · " }
p { margin: 0 0 14px } p span, .starting span { display: block } .starting span + span::before { content: none }
.starting { text-align: center; margin-top: 25vh; line-height: 2 }
pre { background: #eee; padding: 8px 12px; margin: 0 0 8px }
"""


def notice(cause: str) -> str:
    """A page for `STARTING`, or for the code of the error that stopped the daemon."""
    catalogues = {language: kiosk_texts(language) for language in LANGUAGES}

    def everywhere(key: str) -> str:
        texts = {catalogue[key]: language for language, catalogue in catalogues.items()}
        return "".join(f'<span lang="{language}">{escape(text)}</span>' for text, language in texts.items())

    if cause == STARTING:
        body = f'<h1 class="starting">{everywhere("down.starting")}</h1>'
    else:
        advice, commands = _REMEDIES.get(cause, _OTHERWISE)
        body = f"<h1>{everywhere('down.title')}</h1><p><b>{everywhere(advice)}</b></p><p>{everywhere('down.shell')}</p>"
        body += f"<pre>{escape(commands)}</pre><small>{escape(cause)}</small>"
    return f"<head><style>{_STYLE}</style></head><body>{body}</body>"
