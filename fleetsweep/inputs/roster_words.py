"""What the words in a roster mean: fuels, statuses, kinds of vehicle and titles."""

import re
import unicodedata
from functools import cache
from typing import Literal

Fuel = Literal["diesel", "gas", "gasoline", "propane", "hybrid", "hydrogen", "trolley", "battery", "unknown"]
"""`gas` is natural gas."""
Status = Literal["active", "gone", "on order", "unknown"]
Kind = Literal["bus", "small bus", "other", "unknown"]


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})\b")


# The codes of two letters are the National Transit Database's.
_BURNT: dict[Fuel, re.Pattern[str]] = {
    "diesel": _any_of(
        r"\w*diesel|dsl|ulsd|hvo|[br] ?(5|10|20|99|100)|gas ?oil|gazole|gasoleo|gasolio|^(d|df|bd)$"
    ),
    "propane": _any_of(r"propan[eo]?|lpg|gpl|glp|autogas|petroleum|^lp$"),
    "gasoline": _any_of(r"gasolin[ea]|petrol|unleaded|essence|benzin[ae]?|^ga$"),
    "gas": _any_of(r"[clr]ng|\w*ga[sz]|\w*meth?an[eo]?|ngv|gn[cv]|^(cn|ln)$"),
    "unknown": _any_of(
        r"m?ethanol|kerosene|combustion|ice|(?<!electric )engine|turbine|(dual|bi) ?(fuel|mode)"
    ),
}
_HYBRID = _any_of(r"h?[yi]brid\w*|hyb|[pm]?he[vb]|deh|range extend\w*|^(hd|hg)$")
_HYDROGEN = _any_of(
    r"h?[yi]drogen\w*|wasserstoff\w*|waterstof|fuel ?cells?|brennstoffzelle\w*|pil[ea] (a|de) combustible"
    r"|h?fc(e?[bv])?|h2|^hy$"
)
_TROLLEY = _any_of(
    r"trolley\w*|trolebus\w*|o ?bus|oberleitung\w*|filobus|trackless|catenary|overhead wires?|etb|imc"
    r"|propulsion power|^ep$|^electric propulsion$"
)
_BATTERY = _any_of(
    r"batt|batt?er\w*|akku|(?!un)\w*ele[ckt]?tr\w*|elec?|strom|be[bv]s?|ev|eb|e ?bus(es)?|li ?ion|lithium"
    r"|^(e|el|be)$"
)
_A_DRIVE = r"(batter\w*|ele[ck]\w*|be[bv]|ev|hybrid|diesel|cng)( electric)?"
_NOT_ITS_DRIVE = _any_of(
    rf"(non ?|(not?|without|ex|former(ly)?|future|converted from|replaced? (by|with)) (an? )?){_A_DRIVE}"
    rf"|{_A_DRIVE} ready|^{_A_DRIVE} to(?= .* conver)|replica trolley|trolley replica"
)
_HEATER = re.compile(r"(\w+ )?(fired |aux\w* )*heat(er|ers|ing)?\b")

_IN_SERVICE = _any_of(r"^(activ[eoa]|aktiv|actif|in (revenue )?(service|use)|in betrieb|en servic(e|io))")
_USABLE = _any_of(r"^(revenue|operati\w+|current|available|spares?|reserve|running)|^(a|yes|y)$")
# Only what has happened: a bus that retires in 2030, or is near retirement, still runs.
_GONE = _any_of(
    r"retired|disposed|disposals?|sold|(for|pending) sale|scrap(ped)?|junked|decommissioned|deactivated"
    r"|withdrawn|salvaged?|surplus(s?ed)?|auction(ed)?|donated|traded|total+ed|total loss|wrecked|destroyed"
    r"|writ(ten|e) off|stored|storage|mothballed|contingency|cancel+ed|lease (ended|expired)"
    r"|returned to lessor|removed from (service|fleet)"
    r"|in ?a[ck]tiv[eoa]?|no[nt] ?(active|rev(enue)?|in (service|use))|no longer"
    r"|ausgemustert|verkauft|verschrottet|stillgelegt|reformes?|vendus?|(de )?baja|vendidos?|retirados?"
)
_STILL_TO_GO = re.compile(
    rf"\b(to be|will be|not( yet)?|soon|(due|scheduled|planned|eligible|slated)( for)?) {_GONE.pattern}"
)
_ORDERED = _any_of(
    r"(on )?order(s|ed)?|planned|proposed|future|procurement|in production|incoming|undelivered"
    r"|(awaiting|pending) delivery|(not|not yet|to be) delivered|bestellt|en commande"
)

_SMALL_BUS = _any_of(r"cut ?aways?|mini ?bus(es)?|body on chassis|^cu$")
_NO_BUS = _any_of(
    r"(mini ?)?vans?|van ?pools?|(light |heavy |commuter |mono)?rail ?(cars?|way)?|lrvs?|[de]mus?|trains?"
    r"|trams?|tramway|street ?cars?|subway|locomotives?|trolley ?(bus|coach)(es)?|strassenbahn|tranvia"
    r"|ferry\w*|ferries|boats?|vessels?|cars?|automobiles?|sedans?|suvs?|sports? utility|trucks?|pickups?"
    r"|wreckers?|forklifts?|motorcycles?|taxis?|pkw|lkw|non ?rev(enue)?|(support|service) (vehicles?|fleet)"
    r"|para ?transit|micro ?transit|demand response|dial a ride"
    r"|^(support|supervisor|maintenance)$|^(vn|mv|ao|sv|lr|hr|cr|sr|tb|fb|dr|vp)( do| pt)?$"
)
_NAME_OF_A_BUS = _any_of(r"van ?hool|rail replacement|.*replica.*")
_BUS = _any_of(
    r"(auto|omni)?bus(es)?|artic\w*|(motor ?)?coach(es)?|fixed route|local|express|^(bu|ab|br|db|mb|cb|rb)$"
)
_SIZE_OF_A_BUS = _any_of(r"standard|double deck\w*|[2-6][0-9] ?(ft|foot)?")
_BETWEEN_KINDS = re.compile(r"[/&+,;]| and | or ", re.IGNORECASE)

_FILLER = _any_of(
    r"bus(es)?|fleet|list|roster|vehicles?|units?|inventory|sheet|data|of|the|and|or|on|in|for|new|awaiting"
    r"|(fy ?)?[0-9]+"
)
_REMARK = re.compile(r"( [-\u2013] |[(]).*")
_DRAFT = _any_of(
    r"old|older|archived?|backup|copy|previous|prior|last year|history|draft|obsolete|example|template"
    r"|(replacement |procurement )?plan|(future |planned )?purchases|deliveries|forecast|wish ?list"
)
_SUMMARY = _any_of(
    r"summary|totals?|pivot( ?table)?[0-9]*|overview|all|master|combined|by (year|fuel|type|age)"
)


@cache
def _words(text: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unaccented.casefold()))


@cache
def fuel_of(text: str) -> Fuel:
    """A bus is a battery bus only if it names nothing else that drives it."""
    words = _NOT_ITS_DRIVE.sub("", _words(text)).strip()
    if _BATTERY.search(unheated := _HEATER.sub("", words)):
        words = unheated
    burnt = [fuel for fuel, pattern in _BURNT.items() if pattern.search(words)]
    if _HYDROGEN.search(words):
        return "hydrogen"
    if _HYBRID.search(words) or (burnt and _BATTERY.search(words)):
        return "hybrid"
    if burnt:
        return burnt[0]
    if _TROLLEY.search(words):
        return "trolley"
    return "battery" if _BATTERY.search(words) else "unknown"


@cache
def status_of(text: str) -> Status:
    words = _words(text)
    is_gone = _GONE.search(_STILL_TO_GO.sub("", words))
    if _IN_SERVICE.match(words):
        return "unknown" if is_gone else "active"
    if is_gone:
        return "gone"
    # Parts or a replacement may be on order for a bus that runs.
    if words.startswith(("on order", "ordered")) or _says_only(text, _ORDERED):
        return "on order"
    return "active" if _USABLE.match(words) else "unknown"


@cache
def kind_of(text: str) -> Kind:
    """Of a vehicle's type or mode. One that names both a bus and something else is unknown."""
    parts = [_NAME_OF_A_BUS.sub("bus", _words(part)) for part in _BETWEEN_KINDS.split(text)]
    if any(map(_SMALL_BUS.search, parts)):
        return "small bus"
    rest = [part for part in parts if not _NO_BUS.search(part)]
    names_a_bus = any(map(_BUS.search, rest))
    if len(rest) < len(parts):
        return "unknown" if names_a_bus else "other"
    if "school" in _words(text):  # Some agencies run these on their routes.
        return "unknown"
    return "bus" if names_a_bus or any(map(_SIZE_OF_A_BUS.search, parts)) else "unknown"


@cache
def names_other_vehicles(title: str) -> bool:
    """Whether the title of a sheet, or of a part of one, says that these are not today's buses."""
    others = [_NO_BUS] if kind_of(title) == "other" else []
    return _says_only(title, _GONE, _ORDERED, *others)


def names_a_draft(title: str) -> bool:
    return _says_only(title, _DRAFT)


def names_a_summary(title: str) -> bool:
    return _says_only(title, _SUMMARY)


def _says_only(title: str, *patterns: re.Pattern[str]) -> bool:
    """With or without a remark at its end. Old Town is a garage, but Old fleet is not."""
    for words in (_words(title), _words(_REMARK.sub("", title))):
        rest = words
        for pattern in patterns:
            rest = pattern.sub("", rest)
        if rest != words and not _FILLER.sub("", rest).strip():
            return True
    return False
