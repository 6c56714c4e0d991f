"""What the words in a roster mean: fuels, statuses and kinds of vehicle."""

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
    "diesel": _any_of(r"\w*diesel|dsl|ulsd|hvo|[br] ?(5|10|20|99|100)|gas ?oil|gazole|^(d|df|bd)$"),
    "propane": _any_of(r"propane|lpg|autogas|petroleum|^lp$"),
    "gasoline": _any_of(r"gasoline|petrol|unleaded|^ga$"),
    "gas": _any_of(r"[clr]ng|\w*gas|\w*methane|ngv|gn[cv]|^(cn|ln)$"),
    "unknown": _any_of(r"m?ethanol|kerosene|combustion|ice|engine|(dual|bi) ?(fuel|mode)"),
}
_HYBRID = _any_of(r"h[yi]brid\w*|hyb|[pm]?he[vb]|deh|range extend\w*|^(hd|hg)$")
_HYDROGEN = _any_of(r"hydrogene?|fuel ?cells?|h?fc(e?[bv])?|h2|^hy$")
_TROLLEY = _any_of(r"trolley\w*|trackless|catenary|overhead wires?|etb|propulsion power|^ep$")
_BATTERY = _any_of(r"batter\w*|\w*ele[ck]tr\w*|elec|be[bv]s?|ev|eb|e ?bus(es)?|li ?ion|lithium|^(e|be)$")
_DENIED = re.compile(
    r"\b(non ?|(not?|without) (an? )?)(batter\w*|ele[ck]\w*|be[bv]|ev|hybrid|diesel)( electric)?"
)
_HEATER = re.compile(r"(\w+ )?(fired |aux\w* )*heat(er|ers|ing)?\b")

_NOT_ACTIVE = _any_of(r"in ?active|no[nt] ?(active|revenue|in (service|use))|no longer")
_ACTIVE = re.compile(
    r"(active|in (revenue )?(service|use)|revenue|operati\w+|current|available|spare)s?\b|(a|yes|y)$"
)
_NOT_YET = _any_of(r"to be|due|scheduled|planned|pending|will|soon|not")
_GONE = _any_of(
    r"retire\w*|dispos\w*|sold|scrap\w*|decommission\w*|withdrawn|salvage\w*|surplus\w*|auction\w*|donated"
    r"|total+ed|total loss|wrecked|destroyed|written off|stored|storage|contingency|cancel+ed"
)
_ORDERED = _any_of(
    r"order(s|ed)?|planned|proposed|future|procurement|in production|incoming|undelivered"
    r"|(awaiting|pending) delivery|(not|not yet|to be) delivered"
)

_SMALL_BUS = _any_of(r"cut ?aways?|mini ?bus(es)?|body on chassis|^cu$")
_NO_BUS = _any_of(
    r"(mini ?)?vans?|van ?pools?|\w*rail\w*|lrvs?|trams?|street ?cars?|subway|locomotives?|trolley ?bus(es)?"
    r"|ferry\w*|ferries|boats?|cars?|automobiles?|sedans?|suvs?|sports? utility|trucks?|pickups?|non ?revenue"
    r"|(support|service) vehicles?|paratransit|demand response|dial a ride"
    r"|^(vn|mv|ao|sv|lr|hr|cr|sr|tb|fb|dr|vp)( do| pt)?$"
)
_BUS = _any_of(r"bus(es)?|artic\w*|(motor ?)?coach(es)?|standard|[2-6][0-9] ?(ft|foot)?|^(bu|ab|br|db)$")
_FILLER = _any_of(
    r"bus(es)?|fleet|list|roster|vehicles?|units?|inventory|sheet|of|the|and|on|in|for|(fy ?)?[0-9]+"
)
_EARLIER = _any_of(r"old|older|archived?|backup|copy|previous|prior|last year|history|draft|obsolete")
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
    words = _DENIED.sub("", _words(text)).strip()
    if _BATTERY.search(unheated := _HEATER.sub("", words)):
        words = unheated
    burnt = [fuel for fuel, pattern in _BURNT.items() if pattern.search(words)]
    if _HYDROGEN.search(words):
        return "hydrogen"
    if _HYBRID.search(words) or (burnt and _BATTERY.search(words)):
        return "hybrid"
    if burnt:
        return burnt[0]
    if _TROLLEY.search(words) or words == "electric propulsion":
        return "trolley"
    return "battery" if _BATTERY.search(words) else "unknown"


def status_of(text: str) -> Status:
    words = _words(text)
    if _ACTIVE.match(words):
        return "active"
    if _GONE.search(words):
        return "unknown" if _NOT_YET.search(words) else "gone"
    if _ORDERED.search(words) and not re.search(r"(out of|work|parts?( on)?) order", words):
        return "on order"
    return "gone" if _NOT_ACTIVE.search(words) else "unknown"


def kind_of(text: str) -> Kind:
    """Of a vehicle's type or mode."""
    words = _words(text)
    if _SMALL_BUS.search(words):
        return "small bus"
    if _NO_BUS.search(words):
        is_also_a_bus = re.search(r"(?<!trolley )\b(bus|mb|fixed route)\b", words)
        return "unknown" if is_also_a_bus else "other"
    return "bus" if _BUS.search(words) else "unknown"


def names_other_vehicles(title: str) -> bool:
    """Whether the title of a sheet, or of a part of one, says that these are not today's buses."""
    return _says_only(title, _NOT_ACTIVE, _GONE, _ORDERED, _NO_BUS, _EARLIER)


def names_a_summary(title: str) -> bool:
    return _says_only(title, _SUMMARY)


def _says_only(title: str, *patterns: re.Pattern[str]) -> bool:
    """Old Town is a garage, but Old fleet is not."""
    rest = words = _words(title)
    for pattern in patterns:
        rest = pattern.sub("", rest)
    return rest != words and not _FILLER.sub("", rest).strip()
