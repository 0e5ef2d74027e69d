"""Several nights as one answer: all their events over all their usable hours."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from scoring.indices import hypoxemia
from scoring.indices.copies import is_copy
from scoring.indices.doubt import Doubt
from scoring.indices.left_out import LEFT_OUT_CODES
from scoring.indices.summary import ADULT_YEARS, MIN_CLASS_HOURS, MIN_INDEX_HOURS, ORIGIN_RATES
from scoring.indices.verdict import ADEQUATE_HOURS
from scoring.model.events import Origin
from scoring.model.reasons import SENTENCES, Code, because, spell_hours
from scoring.model.result import TO_TREAT, Basis, Rate, Result, Severity, Verdict, classify
from scoring.model.settings import Method

DISAGREE = "The nights disagree"
BY_A_CLINICIAN = "A clinician left it out."
A_COPY = "It is the same recording as another of the nights."
AT_ODDS = (Code.UNEXPLAINED_DESATURATIONS, Code.EVENTS_MISSED, Code.EVENTS_OVERCOUNTED)


@dataclass(frozen=True)
class Night:
    result: Result
    # As staff have noted it. A PAP machine's flow says so by itself.
    treated: bool = False
    # A clinician's word: True takes it in, False leaves it out.
    counts: bool | None = None


def choose(nights: Sequence[Night]) -> list[str | None]:
    """For each night, why it is left out, or None."""
    reasons = [_unfit(night) for night in nights]
    kept: list[Result] = []
    # Of a recording and its copy, the one that can be pooled stays, and then the longer.
    order = sorted(
        range(len(nights)), key=lambda n: (bool(reasons[n]), -nights[n].result.recording_hours)
    )
    for place in order:
        night = nights[place]
        if night.counts is not False and any(is_copy(night.result, other) for other in kept):
            reasons[place] = A_COPY
        if reasons[place] is None:
            kept.append(night.result)
    best = _best_measure(kept)
    for place, night in enumerate(nights):
        if reasons[place] is None and (own := _measure(night.result)) != best:
            reasons[place] = f"It gives {own}, which cannot be pooled with {best}."
    return reasons


def _best_measure(results: Sequence[Result]) -> str:
    def hours(result: Result) -> float:
        return sum(one.monitoring_hours for one in results if _measure(one) == _measure(result))

    if not results:
        return ""
    # Breathing says more than oximetry, however many nights the oximeter was worn.
    most = max(results, key=lambda one: (one.severity_basis is not Basis.OXIMETRY, hours(one)))
    # A change of rule on another night must not push the worst one out.
    rivals = [
        one
        for one in results
        if _measure(replace(one, settings=most.settings)) == _measure(most)
        and one.severity in TO_TREAT
    ]
    worst = max(rivals, key=lambda one: (one.severity is Severity.SEVERE, hours(one)), default=most)
    return _measure(worst)


def _unfit(night: Night) -> str | None:
    if night.counts is False:
        return BY_A_CLINICIAN
    result = night.result
    if night.treated and not night.counts:
        return "It is a night on treatment."
    if result.verdict is Verdict.INADEQUATE and not night.counts:
        return f"It is inadequate, with {spell_hours(result.monitoring_hours)} of usable signal."
    return "It gives no index." if result.severity_index is None else None


def _measure(result: Result) -> str:
    if result.severity_basis is Basis.OXIMETRY:
        return f"the ODI {result.settings.rule}% from oximetry alone"
    name = "REI" if result.severity_basis is Basis.REI else "AHI"
    estimated = "estimated " if name == "AHI" and result.sleep_estimated else ""
    method = "" if result.method is Method.BREATH else f" and the {result.method} method"
    return f"the {estimated}{name} by the {result.settings.rule}% rule{method}"


def index_hours(result: Result) -> float:
    """The hours that the index of the class is counted over."""
    if result.severity_basis is Basis.OXIMETRY:
        return result.rates[f"desaturation{result.settings.rule}"].hours
    return result.monitoring_hours if result.severity_basis is Basis.REI else sleep_hours(result)


def sleep_hours(result: Result) -> float:
    return result.sleep_hours or 0.0


def weigh(
    results: Sequence[Result],
    value: Callable[[Result], float | None],
    hours: Callable[[Result], float],
) -> float | None:
    """The mean by time, which for a rate is all events over all hours. None if any is unknown."""
    pairs = [(value(result), hours(result)) for result in results]
    total = sum(time for _, time in pairs)
    if not total or any(each is None for each, _ in pairs):
        return None
    return sum((each or 0) * time for each, time in pairs) / total


def weigh_range(
    results: Sequence[Result],
    ends: Callable[[Result], tuple[float, float] | None],
    hours: Callable[[Result], float],
) -> tuple[float, float] | None:
    low = weigh(results, lambda result: (ends(result) or (None, None))[0], hours)
    high = weigh(results, lambda result: (ends(result) or (None, None))[1], hours)
    return None if low is None or high is None else (low, high)


def pool_rates(results: Sequence[Result]) -> dict[str, Rate]:
    """Each over the nights that have it. The kinds of apnea cover the nights that the apneas do."""
    nights = [result.rates for result in results]
    told = sum(rates["apnea"].count for rates in nights if "central" in rates)
    has_kinds = 2 * told > sum(rates["apnea"].count for rates in nights if "apnea" in rates)
    nights = [_with_kinds(rates) if has_kinds else _without_kinds(rates) for rates in nights]
    pooled = {}
    for name in dict.fromkeys(name for night in nights for name in night):
        rates = [night[name] for night in nights if name in night]
        count, hours = sum(r.count for r in rates), sum(r.hours for r in rates)
        supported = hours >= MIN_INDEX_HOURS and any(r.per_hour is not None for r in rates)
        pooled[name] = Rate(
            count=count,
            hours=hours,
            per_hour=count / hours if supported else None,
            doubtful=sum(rate.doubtful for rate in rates),
        )
        with_events = [rate for rate in rates if rate.count]
        if with_events and all(rate.mean_seconds for rate in with_events):
            pooled[name] = replace(
                pooled[name],
                mean_seconds=sum(r.count * (r.mean_seconds or 0) for r in with_events) / count,
                longest_seconds=max(rate.longest_seconds or 0 for rate in with_events),
            )
    return pooled


def _with_kinds(rates: dict[str, Rate]) -> dict[str, Rate]:
    """Apneas that a night gives no origin are unclassified."""
    if (apneas := rates.get("apnea")) is None:
        return rates
    none = replace(apneas, count=0, doubtful=0, mean_seconds=None, longest_seconds=None)
    kinds = {origin.value: rates.get(origin, none) for origin in Origin}
    rest = replace(none, count=apneas.count - sum(rate.count for rate in kinds.values()))
    return rates | kinds | {"unclassified": rates.get("unclassified", rest)}


def _without_kinds(rates: dict[str, Rate]) -> dict[str, Rate]:
    return {name: rate for name, rate in rates.items() if name not in ORIGIN_RATES}


def judge(results: Sequence[Result]) -> tuple[Verdict, tuple[str, ...]]:
    if not results:
        return Verdict.INADEQUATE, ("None of the nights can be pooled.",)
    hours = sum(result.monitoring_hours for result in results)
    if hours < ADEQUATE_HOURS:
        short = because(Code.SHORT_NIGHT, hours=hours, needed_hours=ADEQUATE_HOURS)
        return Verdict.INADEQUATE, (short.sentence,)
    flawed = sum(result.verdict is not Verdict.ADEQUATE for result in results)
    if not flawed:
        return Verdict.ADEQUATE, ()
    said = Counter(reason for result in results for reason in result.verdict_reasons)
    shared = tuple(reason for reason, count in said.items() if count == len(results))
    return Verdict.LIMITED, shared or (
        f"Limited or inadequate nights make up {flawed} of the {len(results)} that are pooled.",
    )


def why_no_class(
    results: Sequence[Result], index: float | None, verdict: Verdict, *, treated: bool
) -> str | None:
    ages = [result.settings.age_years for result in results]
    if treated:
        return SENTENCES[Code.NO_CLASS_ON_TREATMENT]
    if index is None or sum(map(index_hours, results)) < MIN_CLASS_HOURS:
        return SENTENCES[Code.NO_CLASS_TOO_LITTLE_SIGNAL]
    if any(age is not None and age < ADULT_YEARS for age in ages):
        return SENTENCES[Code.NO_CLASS_CHILD]
    if classify(index) is Severity.NORMAL and any(r.sustained_hypoxemia for r in results):
        return SENTENCES[Code.NO_CLASS_HYPOXEMIA]
    if classify(index) is Severity.NORMAL and verdict is Verdict.INADEQUATE:
        return SENTENCES[Code.NO_CLASS_SHORT_AND_LOW]
    return None


def review_reason(results: Sequence[Result], doubt: Doubt, *, has_class: bool) -> str | None:
    """Pooling can settle a night's class, but not evidence that is at odds."""
    if doubt.ends and (reason := doubt.review_reason() if has_class else doubt.at_odds()):
        return reason.sentence
    unsettled = [r for r in results if r.needs_review and (not doubt.ends or _is_at_odds(r))]
    if not unsettled:
        return None
    return (
        f"Nights that need review make up {len(unsettled)} of the {len(results)} that are pooled."
    )


def low_oxygen(results: Sequence[Result]) -> str | None:
    """Other nights do not make up for one on which oxygen stayed low."""
    for code in hypoxemia.CODES:
        for reason in (reason for one in results for reason in one.reasons if reason.code is code):
            return f"On one of the nights, {reason.sentence}"
    return None


def _is_at_odds(result: Result) -> bool:
    unsettled = (*AT_ODDS, *LEFT_OUT_CODES, Code.SCORINGS_DIFFER, Code.IMPORT_IN_DOUBT)
    return any(reason.code in unsettled for reason in result.reasons)


def disagreement(results: Sequence[Result]) -> tuple[str, ...]:
    """A sentence where the nights fall in different classes."""
    indices = sorted(
        r.severity_index for r in results if r.severity and r.severity_index is not None
    )
    if not indices or classify(indices[0]) is classify(indices[-1]):
        return ()
    return (
        f"{DISAGREE}: they run from {indices[0]:.1f} an hour, which is "
        f"{classify(indices[0])}, to {indices[-1]:.1f}, which is {classify(indices[-1])}.",
    )


def outweighed(results: Sequence[Result], high: float | None) -> str | None:
    """Good nights must not settle a class that is two below the worst night's."""
    worst = max((r.severity_index or 0.0 for r in results if r.severity), default=0.0)
    order = list(Severity)
    if high is None or order.index(classify(worst)) - order.index(classify(high)) < 2:
        return None
    return f"A pooled night has {worst:.1f} an hour, which is in the {classify(worst)} range."


def worse_left_out(
    nights: Sequence[Night], left_out: Sequence[str | None], high: float | None
) -> str | None:
    """A rule must not hide a night of moderate or severe apnea behind a lower answer, or none."""
    indices = [
        night.result.severity_index or 0.0
        for night, reason in zip(nights, left_out, strict=True)
        if reason not in (None, BY_A_CLINICIAN, A_COPY) and not night.treated
        if night.result.severity in TO_TREAT
    ]
    if not indices or (high is not None and classify(high) in TO_TREAT):
        return None
    return (
        f"A night that is left out has {max(indices):.1f} an hour, which is in the "
        f"{classify(max(indices))} range."
    )
