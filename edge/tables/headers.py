"""The headers that we know whole, those that cannot bear on a reading, and the words that make any other suspect."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from edge.tables.dates import date_readings
from edge.tables.terms import INSULINS, TABLETS

Role = Literal[
    "id", "name", "trait", "date", "time", "zone", "glucose", "unit", "test", "fasting", "fed", "medication", "hba1c",
    "hba1c_date", "status", "leave_out", "file", "reference", "estimate", "ignored",
]  # fmt: skip

CALENDARS = (
    r"e c|ec|eth|ethiopi\w+|b s|bs|bikram( sambat)?|nepali|b e|buddhist|thai|hijri|a h|jalali|shamsi|persian|roc|民國"
)
OTHER_TESTS = r"chol\w*|colesterol|[hl]dl|triglyc\w*|lipids?|creatinine?|urea|egfr|ha?emoglobin|ketones?|weight|bmi"

_PERSON = r"(patient|person|client|participant|subject|member|volunteer|pt|paciente)"
_NUMBER = r"(id|identifier|no|nr|num|number|code|numero|n)"
_A1C = (
    r"(hb ?|ha?emoglobin )?a ?1 ?c|\bhb ?a ?[il] ?c|糖化\w*"
    r"|(\w*globin\w* )?(glyc(osyl)?ated|glicosilada|glicada|glyquee)( \w*globin)?"
)
_DATE = r"(date|fecha|datum|日期)"
_VISIT = (
    r"(visit|clinic|test(ing)?|reading|sample|collection|measurement|encounter|obs|result|round|recording|visita?e?)"
)
_FASTING = r"\b(fasting|fasted|fbs|fbg|fpg|ayunas?|ayuno|jeun|jejum|nuchtern|(before|pre) ?breakfast)\b|空腹|飯前"
_NOT_FASTING = (
    r"\b((non|not) ?fast(ing|ed)|random|r[bp][sg]|pp[bp]?[sg]?|casual|bedtime|aleatori[ao]|aleatoire|pos ?prandial"
    r"|(post|after)( a)? ?(prandial|meals?|food|eating|breakfast|lunch|dinner|supper)|(no en|sin) ayun[ao]s?"
    r"|((before|pre) ?)?(lunch|dinner|supper)|(before|pre) ?bed|(non|pas) a jeun)\b|飯後|餐後|餐后|隨機|非空腹"
)
_MEAL = rf"({_NOT_FASTING}|{_FASTING})"
_GLUCOSE = (
    r"(gluc(ose|osa|emia)|glukose|glyc(a?emi[ae])|glic(emia|ose)|sugar|blutzucker|azucar|finger ?(prick|stick)|血糖值?"
    r"|\b([frc]b[sg]|[fr]pg|ppb[sg]|bgl?|bsl?|glu|smbg|grbs)\b)"
)
_OF_GLUCOSE = (
    r"(last|latest|first|second|repeat|blood|plasma|serum|capillary|capilar|capillaire|venous|meter|lab|level|value"
    rf"|reading|result|en|a|de|sangre|b|{_MEAL}|{_GLUCOSE})"
)
_A_GLUCOSE = rf"({_OF_GLUCOSE} ?){{0,3}}{_GLUCOSE}( ?{_OF_GLUCOSE}){{0,3}}"
_MEDICATION = r"(medic(at|ac|am|ine)\w*|meds|drugs?|rx|treatments?|therapy|regimen|tratamiento|traitement|用?[藥药]物?)"
_DRUG = rf"(({INSULINS})\w*|{TABLETS})"
_NOTES = re.compile(
    r"\b((in |en )?(mg ?(dl|100 ?ml)?|mmol ?(l|mol)?|g l|percent|ifcc|ngsp)|y n|yes no|si no|oui non|24 ?h|hh|mm+|ss|dd"
    r"|yy(yy)?|aaaa|jj|utc|gmt|local|\d{1,3}( (st|nd|rd|th))?)\b"
)
"""What a header may add without changing what the column holds: a unit, a format, a zone or a number."""

# The first pattern that matches the whole header decides.
_KNOWN: tuple[tuple[Role, str], ...] = (
    ("id", rf"({_PERSON}|study) ?(s )?{_NUMBER}|{_NUMBER} (del? |du )?{_PERSON}|mrn|uhid|nhc|病歷號碼?|病历号"),
    ("id", rf"(medical record|record|file|card|clinic|hospital|chart|folder|opd?|reg|registration|nhs) {_NUMBER}"),
    ("id", r"id( no| number)?|identifier|identifiant|code|codigo|(n |numero de )?(dossier|expediente)|編號"),
    ("name", rf"(({_PERSON}|full|first|given|middle|last|family|other) ?(s )?)?(names?|surname|forename)|{_PERSON}"),
    ("name", rf"name of {_PERSON}|initials|姓名"),
    ("name", r"(nom|prenom|nombres?|apellidos?|nome|vorname|nachname)( (completo?|y apellidos?|et prenoms?))?"),
    ("name", r"nombre del paciente|nom du patient"),
    ("trait", rf"({_PERSON} )?(age( (in )?years?)?|sex[eo]?( m f)?|gender|edad|dob|birth ?(date|day|year))|年齡|性別"),
    ("trait", rf"({_DATE}|year) (of|de) (birth|nacimiento|naissance)|出生\w*"),
    ("hba1c_date", rf"((last|latest) )?glycated ?(test )?{_DATE}|{_DATE} (of |de )?((last|latest) )?glycated"),
    ("hba1c", r"((last|latest|lab|laboratory) )?glycated( (value|result|level))?"),
    ("date", rf"(({_VISIT}|{_A_GLUCOSE}) ?)?{_DATE}( (and |y |et )?(time|hora|heure))?( ({CALENDARS}))?"),
    ("date", rf"{_DATE} (of |de |du )?(la )?({_VISIT}|{_A_GLUCOSE})( ({CALENDARS}))?|{_DATE} (seen|taken)"),
    ("date", r"day|dia|jour|data|(obs )?datetime|timestamp|(last )?visit|last seen|(visited|seen) on"),
    ("time", rf"(({_VISIT}|{_A_GLUCOSE}) )?(time|hora|heure|uhrzeit|時間|时间)( of (day|{_VISIT})| taken)?"),
    ("zone", r"(time ?)?zone( offset)?|tz|(time )?offset"),
    ("unit", rf"(({_A_GLUCOSE}|reading|result) )?(units?|unidad(es)?|unites?|einheit|單位|单位)"),
    ("test", rf"(({_A_GLUCOSE}|reading|test|measurement) )?type|type of (test|reading)|(test|concept)( name)?|analyte"),
    ("fasting", rf"(is |en |a |was )?({_FASTING})( or)?( random| not| non fasting| status| overnight)?"),
    ("fasting", rf"meal( (type|marker|tag))?|(({_A_GLUCOSE}|reading|test|meal) )?(timing|context)|(before|pre) ?meal"),
    ("fasting", r"(hours|hrs) (fasted|(of )?fasting|since (last )?meal)|fast(ing|ed) (hours|hrs|h)"),
    ("glucose", rf"{_A_GLUCOSE}|((last|latest|meter) )?reading|result|value|resultado|resultat|valor|valeur"),
    ("fed", rf"{_NOT_FASTING}|(ate|had|eaten)( (breakfast|a meal|today))?"),
    ("medication", rf"((on|no|current|diabetes|diabetic|dm|oral) )*{_MEDICATION}( name)?|(un)?medicated"),
    ("medication", rf"(?!other)((on|takes|taking|uses) )?{_DRUG}( (dose|dosage|type|use|units?|i?u|daily|per day))*"),
    ("status", rf"(({_PERSON}|result|record|test|obs) )?status"),
    ("leave_out", r"control (test|solution)|qc|(is )?(void(ed)?|deleted|withdrawn|invalid|cancell?ed)"),
    (
        "file",
        r"((ppg|signal) )?(file ?(name|path)?|recording|replicate|rec|path|archivo|fichier|datei)( file)?( [ab])?",
    ),
)
_NEVER_BEARS = re.compile(
    r"\b(target|goal|mean|average|avg|urine|quarter|facility|days|next|proxima|prochaine?|allerg\w+|strips?|lot|by|pmol"
    rf"|review|quality|serial|estimated?|predicted|{OTHER_TESTS}|(bp|htn|hypertensi\w+) {_MEDICATION}"
    rf"|{_MEDICATION} (dos\w+|frequency|adherence))\b|下次"
)
REMARKS = re.compile(r"\b(notes?|comments?|remarks?|notas?|observaciones|remarques?|commentaires?)\b|備註|备注")
_ASIDE = re.compile(
    r"\b(\w*phone|tel\w*|mobile|contact|e ?mail|address|direccion|adresse|street|village|town|city|district|state|ward"
    r"|region|county|country|\w*code postal|post ?code|zip|site|clinic|centre|center|nurse|doctor|operator|staff|chw"
    r"|occupation|language|marital|insurance|smok\w+|height|waist|peso|poids|talla|taille|[sd]?bp|blood pressure|pulse"
    r"|systolic|diastolic|heart rate|spo|temperature|diagnos\w+|diabetes (type|duration)|type of diabetes|enrol\w*"
    r"|regist(ered|ration)|joined|consent\w*|signature|glucometer|device ?(id)?|format version)\b|電話|地址|體重"
)
IDENTIFYING = re.compile(
    r"\b(\w*phone|tel\w*|mobile|address|direccion|adresse|village|town|card|regist\w+)\b|電話|地址"
)
"""Unread columns that tell namesakes apart."""
_OF_A_FORM = re.compile(r"_\w+|KEY|start|end|(meta[-/:])?instance(ID|Name)|deviceid|Submi(ssionDate|tter\w+)")
"""What ODK and Kobo add to each submission."""
_SUSPECT: tuple[tuple[Role, str], ...] = (
    ("hba1c", "glycated"),
    ("medication", rf"\b({_MEDICATION}|(?!other){_DRUG})\b"),
    ("fasting", rf"{_MEAL}|\b(meals?|ate|eaten|fed|food|breakfast)\b"),
    ("glucose", rf"{_GLUCOSE}|hr?pp"),
    ("leave_out", r"\b(control|qc|void\w*|delet\w+|invalid|valid|cancel\w*|exclude\w*)\b"),
    ("status", r"\bstatus\b"),
    ("date", rf"{_DATE}|\b(today|when|calendar)\b"),
    ("time", r"\btime"),
    ("test", r"\b(test|type|concept|analyte|parameter|loinc)\b"),
    ("unit", r"\bunits?\b"),
    ("name", r"\bname\b"),
    ("id", rf"\b({_NUMBER}|uuid|mrn|card)\b"),
    ("file", r"\b(file|recording|replicate|ppg)\b"),
)


@dataclass
class Column:
    position: int
    name: str
    role: Role
    detail: str = ""
    """How it was read, or why it was not."""
    given: bool = False
    """The person said what it is."""
    doubt: str = ""
    """Why they must say so, before anything is stored."""
    values: Sequence[str] = ()
    """Its first different values, before any filter."""
    only: Sequence[str] = ()
    """If there are any, rows with another value are left out."""


def words(text: str) -> str:
    """Put text in lower case, without accents, and with one space between words."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _spaced(name: str) -> str:
    """The words of a name such as `BGValue1`, with every spelling of HbA1c as `glycated`."""
    text = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name.replace("#", " no ")))
    return " ".join(re.findall(r"\d+|[^\d ]+", re.sub(_A1C, " glycated ", text)))


def core(name: str) -> str:
    """A header's words, without its unit, format and number."""
    return " ".join(_NOTES.sub(" ", _spaced(name[:200])).split())


def number_in(name: str) -> str:
    """The 2 of `Date 2`, or nothing."""
    return "".join(re.findall(r"\d+", _spaced(re.sub(r"[(\[].*", "", name)))[:1])


@lru_cache(4096)
def fasting_named(text: str) -> bool | None:
    """Whether a column's name or a cell says fasting, or a time after food. None if it says neither, or both."""
    rest, fed = re.subn(_NOT_FASTING, " ", _spaced(text))
    fasted = bool(re.search(_FASTING, rest))
    return fasted if fasted != bool(fed) else None


@lru_cache(4096)
def role_of(name: str) -> Role:
    """The role of a header that we know whole, and else `ignored`. One that is a date holds that day's readings."""
    if len(name) > 100 or _OF_A_FORM.fullmatch(name):
        return "ignored"
    text = core(name)
    role: Role = next((role for role, pattern in _KNOWN if re.fullmatch(pattern, text)), "ignored")
    has_unit = re.search(r"\b(mg ?dl|mmol ?l)\b", words(name)) and (role in ("fasting", "fed") or not text)
    abbreviated = role == "fasting" and re.fullmatch(_GLUCOSE, text)
    return "glucose" if has_unit or abbreviated or date_readings(name) else role


def suspected_role(name: str) -> Role | None:
    """What an unknown header's words suggest. It is `ignored` if they rule out any bearing on a reading."""
    text = core(name)
    if re.search(r"quality control|\b(void|delet|cancel)", text):
        return "leave_out"
    if re.search(rf"{INSULINS}|inject", text) and not re.search(r"pmol|allerg|serum|level", text):
        return "medication"
    if _OF_A_FORM.fullmatch(name) or _NEVER_BEARS.search(text) or REMARKS.search(text):
        return "ignored"
    role = next((role for role, pattern in _SUSPECT if re.search(pattern, text)), None)
    bears = role in ("hba1c", "medication", "fasting", "glucose") or "visit" in text
    return "ignored" if _ASIDE.search(text) and not bears else role


def is_vague(name: str) -> bool:
    """Whether a known header, such as `Result` or `ID`, leaves unsaid what it is the result or the ID of."""
    return bool(re.fullmatch(r"result\w*|val(ue|or|eur)|(record )?(id|code|identifier)", core(name)))
