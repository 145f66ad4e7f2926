"""A comparison, reading by reading: what to set, what to type, and the line on which its error is first looked at."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from calibrations.fieldwork import layout, stops
from calibrations.fieldwork.layout import Laid, Section
from calibrations.fieldwork.stops import Line, Near, Prompt, Stop, Term, using

Json = dict[str, Any]


def stops_in(laid: Laid, section: Section) -> Iterator[Stop]:
    fields = {field["key"]: field for field in section["fields"]}
    ideals = [float(place["ideal"]) for place in laid.points]
    before = None
    for step in section["steps"]:
        near, other = _near(laid, step, max(ideals) - min(ideals)), fields[step["set"]]
        prompt = _prompt(step, other["default"] or step["ideal"], other["unit"])
        if step["cycle"]:
            detail = _("Cycle {cycle} of {cycles}").format(cycle=step["cycle"], cycles=laid.cycles)
            prompt |= {"direction": step["direction"], "detail": detail}
        if (before, before := step["direction"]) == ("up", "down"):
            prompt["ask"] = _("Go a little past it first, then come down.")
        stop: Stop = {"key": step["read"], "prompt": prompt, "near": near[step["read"]], "error": _line(laid, step)}
        if other["default"] is None:
            yield {"key": step["set"], "prompt": _at_the_input(prompt, step), "near": near[step["set"]]}
            stop["prompt"] = _at_the_output(prompt, step["output"])
        elif not other.get("fixed"):
            stop["set"] = {"key": step["set"], "margin": near[step["set"]]["margin"]}
        yield stop


def _prompt(step: Json, value: str, unit: str) -> Prompt:
    lead, use, ask = _("Set the standard to"), using(step["use"]), _("Then type what the display shows.")
    if step["set"] == step["indication"]:
        # On a chain, nobody knows by heart which signal brings the display there.
        signal = layout.amount(step["ideal"], step["reference_unit"])
        near = _("Then type what the standard reads, near {value}.").format(value=signal)
        lead = _("Bring the display to")
        ask = near if step["reference_unit"] != step["unit"] else _("Then type what the standard reads.")
    if "pieces" in step:
        lead, use = _("Apply the pieces for"), use or _("Use no pieces.")
    if output := step.get("output"):
        ask = _("Then type the output, ideally {value}.").format(value=layout.amount(output["ideal"], output["unit"]))
        if step["reference_unit"] != step["unit"]:
            lead = _("Input for {point}").format(point=layout.amount(step["nominal"], step["unit"]))
        # A calibrator that serves on both sides is named once.
        if meter := output["use"].removeprefix(f"{step['use'].partition(' · ')[0]} · "):
            use = f"{use} {_('Output on {name}.').format(name=meter)}".strip()
    return {"lead": lead, "value": value, "unit": unit, "use": use, "ask": ask}


def _at_the_input(prompt: Prompt, step: Json) -> Prompt:
    """A hand pump never lands on the point, so the input is read too."""
    turn = _("Go a little past it first, then come down.")
    ask = " ".join([*([turn] if prompt["ask"] == turn else []), _("Type the input that the standard reads.")])
    return prompt | {"lead": _("Bring the input near"), "use": using(step["use"]), "ask": ask}


def _at_the_output(prompt: Prompt, output: Json) -> Prompt:
    ideal: Prompt = {"lead": _("Ideal output"), "value": output["ideal"], "unit": output["unit"]}
    return prompt | ideal | {"use": using(output["use"]), "ask": _("Hold the input, and type the output.")}


def _near(laid: Laid, step: Json, signal_span: float) -> dict[str, Near]:
    """By key. Below a square root's cut-off no slope leads from the scale to the standard."""
    margin, frame, output = stops.margin_at(laid.basis["system"], step), stops.frame_of(step), step.get("output")
    is_straight = "curvature" not in frame and frame["slope"]
    at_standard = margin / abs(frame["slope"]) if is_straight else stops.SHARE_OF_SPAN * signal_span
    shown = (output["ideal"], margin / abs(output["slope"])) if output else (step["nominal"], margin)
    return {
        step["reference"]: {"value": step["ideal"], "margin": at_standard},
        step["indication"]: {"value": shown[0], "margin": shown[1]},
    }


def _line(laid: Laid, step: Json) -> Line:
    frame, nominal, scale = stops.frame_of(step), float(step["nominal"]), laid.basis["system"]
    # What is read from the item at the nominal value, and the scale's units for one of its own.
    origin, gain = nominal, 1.0
    if output := step.get("output"):
        origin, gain = float(output["ideal"]) - output["offset"] / output["slope"], output["slope"]
    shown: Term = {"key": step["indication"], "origin": origin, "slope": gain}
    constant = frame["offset"]
    if curvature := frame.get("curvature"):
        above = nominal - float(frame["low"])
        shown |= {"origin": origin - above / gain, "slope": curvature * gain * abs(gain), "squared": True}
        constant -= curvature * above * abs(above)
    way = layout.direction_name(step["direction"]) if step["direction"] else ""
    line: Line = {
        "terms": [shown, {"key": step["reference"], "origin": float(step["ideal"]), "slope": -frame["slope"]}],
        "constant": constant,
        "unit": frame["unit"],
        "limits": frame["limits"],
        "decimals": stops.decimals_at(scale, step),
        "place": f"{layout.amount(step['nominal'], step['unit'])} {way}".strip(),
    }
    if step["cycle"] and not curvature:
        line["at"] = nominal
    if "span" in frame:
        line["span"] = frame["span"]
    return line
