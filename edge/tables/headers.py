"""What each column of a table of people and readings holds, judged by its name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from edge.tables.dates import date_readings

Role = Literal[
    "id", "name", "date", "time", "glucose", "unit", "fasting", "medication", "hba1c", "hba1c_date", "ignored"
]

_PERSON = r"(patient|person|client|participant|subject|member|pt|paciente)"
_NUMBER = r"(id|identifier|no|nr|num|number|code|numero|n)"
_A1C = r"a1 ?c|\bhb ?a ?[1il] ?c|glyc(osyl)?ated|glicosilada|glicada|glyquee|糖化"
_DATE = r"\b(date|fecha|datum)\b|日期"
_FASTING = r"\b(fasting|fasted|fbs|fbg|fpg|ayunas?|ayuno|jeun|jejum|nuchtern|(before|pre) ?breakfast)\b|空腹|飯前"
_NOT_FASTING = (
    r"\b((non|not) ?fast(ing|ed)|random|r[bp][sg]|pp[bp]?[sg]?|post ?\w*|after \w+|casual|bedtime|lunch|dinner|supper"
    r"|(before|pre) ?(lunch|dinner|supper|bed)|aleatori[ao]|aleatoire|pos ?prandial|(no en|sin) ayun[ao]s?"
    r"|(non|pas) a jeun)\b|飯後|餐後|餐后|隨機|非空腹"
)
_GLUCOSE = (
    r"gluc(ose|osa|emia)|glukose|glyc(a?emi[ae])|glic(emia|ose)|sugar|blutzucker|azucar|finger ?(prick|stick)|血糖"
    r"|\b([frc]b[sg]|[fr]pg|ppb[sg]|ppg|bgl?|bsl?|glu|smbg)\b"
)
_UNIT_WORDS = r"\b(in|en|mg ?(dl|100 ?ml)?|mmol ?l?|g l)\b"
_DERIVED = (
    r"\b(target|goal|mean|average|avg|max|min|highest|lowest|urine|estimated?|predicted|status|category|grade|control"
    r"|controlled|range|notes?|comments?|strips?|serial|change|next|due|birth|born|dob|death|diagnos\w+|enrol\w*"
    r"|regist(ered|ration)|joined|start(ed)?|since|dose|nacimiento|naissance|proxima|prochaine?|by|allerg\w+|bp|htn|hypertensi\w+"
    r"|adherence|other (medic\w+|meds|drugs))\b|出生|下次"
)
# The first pattern that is found decides.
_ROLES: tuple[tuple[Role, str], ...] = (
    ("id", rf"^({_PERSON} ?(s )?{_NUMBER}|{_NUMBER} (del? |du )?{_PERSON}|mrn|uhid|nhc|病歷號碼?|病历号)$"),
    (
        "id",
        rf"^(medical record|record|file|card|clinic|hospital|chart|folder|opd?|reg|registration|nhs) {_NUMBER}$",
    ),
    ("id", r"^(id( no| number)?|identifier|identifiant|code|codigo|(n |numero de )?(dossier|expediente)|編號)$"),
    ("ignored", _DERIVED),
    ("hba1c_date", rf"({_A1C}).*({_DATE})|({_DATE}).*({_A1C})"),
    ("hba1c", _A1C),
    ("ignored", rf"^(?=.*({_DATE})).*(medic(at|ine)|treatment|insulin|refill|admi|discharg|entry|entered)"),
    ("date", rf"{_DATE}|^(day|dia|jour|data|datetime|timestamp|last (visit|seen)|visited on)$"),
    ("time", r"^((reading|test|visit|glucose|sample) )?(time|hora|heure|uhrzeit|時間|时间)( of \w+| taken)?$"),
    ("unit", r"^((glucose|reading|result) )?(units?|unidad(es)?|unites?|einheit|單位|单位)$"),
    ("fasting", r"^((glucose|sugar|reading|test|sample|meal) (type|timing|context)|type of (test|reading))$"),
    ("medication", r"medic(at|ac|am|ine)|\b(meds|drugs?|rx|treatment|therapy|tratamiento|traitement)\b|藥|药"),
    ("medication", r"^(on |takes |uses )?(insulin[ae]?|tablets|oral|metformin[ae]?)$"),
    ("glucose", _GLUCOSE),
    ("glucose", r"^((last|latest|meter) )?(reading|result|value|resultado|resultat|valor|valeur)$"),
    ("fasting", rf"^(is |en |a |was )?({_FASTING})( or)?( random| not| non fasting)?$|^(meal|timing)$"),
    ("glucose", rf"^({_NOT_FASTING})$"),
    (
        "name",
        rf"^(({_PERSON}|full|first|given|middle|last|family|other) (s )?)?(names?|surname|forename)"
        rf"( of {_PERSON})?$|^{_PERSON}$|^(first|last|full|patient)name$|^(nom|prenom|nombres?|apellidos?|nome"
        r"|vorname|nachname)( (completo?|y apellidos?|et prenoms?|del paciente|du patient))?$|^姓名$",
    ),
)


@dataclass
class Column:
    position: int
    name: str
    role: Role
    detail: str = ""
    """How it was read, or why it was not."""


def words(text: str) -> str:
    """Put text in lower case, without accents, and with one space between words."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", bare))


def fasting_named(text: str) -> bool | None:
    """Whether a column's name or a cell says fasting, or a time after food. None if it says neither, or both."""
    rest, fed = re.subn(_NOT_FASTING, " ", _spaced(text))
    fasted = bool(re.search(_FASTING, rest))
    return fasted if fasted != bool(fed) else None


def _spaced(name: str) -> str:
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD]|\d)", " ", name))


@lru_cache(4096)
def role_of(name: str) -> Role:
    """A column that is named by a date holds that day's readings."""
    if len(name) > 100:
        return "ignored"
    if date_readings(name):
        return "glucose"
    whole = _spaced(name.replace("#", " no "))
    core = _spaced(re.sub(r"[(\[\uff08].*", "", name).replace("#", " no "))
    core = " ".join(re.sub(rf"{_UNIT_WORDS}|\b(y n|yes no|\d+)$", " ", core).split())
    if re.search(_DERIVED, whole.removeprefix(core)) and not re.search(r"\d", whole):
        return "ignored"
    found = [role for text in (core, whole) for role, pattern in _ROLES if re.search(pattern, text)]
    role: Role = found[0] if found else "ignored"
    has_unit = re.search(r"\b(mg ?dl|mmol ?l)\b", whole)
    return "glucose" if has_unit and (role == "fasting" or not core) else role


def understand(header: Sequence[str]) -> list[Column]:
    """Work out what each column holds. Of several columns for one thing, the likeliest is kept."""
    columns = [Column(position, name, role_of(name)) for position, name in enumerate(header)]
    ids = [column for column in columns if column.role == "id"]
    ids.sort(
        key=lambda column: next((n for n, (_, each) in enumerate(_ROLES) if re.search(each, _spaced(column.name))), 9)
    )
    names = [column for column in columns if column.role == "name"]
    if not ids and len(names) > 1 and (bare := [each for each in names if re.fullmatch(_PERSON, words(each.name))]):
        bare[0].role = "id"
    for column in ids[1:]:
        column.role, column.detail = "ignored", f"{ids[0].name} is the ID"
    if any(column.role == "glucose" and re.search(_GLUCOSE, _spaced(column.name)) for column in columns):
        for column in columns:
            if column.role == "glucose" and re.fullmatch(r"result\w*|val(ue|or|eur)", words(column.name)):
                column.role, column.detail = "ignored", "another column is named for glucose"
    return columns
