"""Find the fewest suspects that explain the symptoms.

A set of causes explains a symptom if the model, with them put right, expects it to recover. Noise must also account
for a good part of what was measured. A coherent error need not: in some circuits it adds up far faster than forecast.
"""

from collections.abc import Sequence

from pytest_qbench.diagnosis.figures import ChipFigures
from pytest_qbench.diagnosis.suspects import Suspect
from pytest_qbench.diagnosis.symptoms import Symptom

# All as shares of the loss that a symptom is allowed.
_NEAR_THE_LIMIT = 0.75  # the model must itself expect this much loss, before it may name a cause
_WORTH_NAMING = 0.15  # and that cause must take this much
_LEAST_GAIN = 0.05  # a cause that is named has a part in the symptoms that it takes this much off
_ACCOUNTED_FOR, _MOST_TO_ACCOUNT_FOR = 0.2, 3.0


class _Attempt:
    """The chip with some suspects put right."""

    def __init__(self, as_found: ChipFigures, chosen: Sequence[Suspect] = (), parent: "_Attempt | None" = None) -> None:
        self.as_found, self.chosen, self._parent = as_found, list(chosen), parent
        self.figures: ChipFigures = parent.figures.repaired(self.chosen[-1].repair) if parent else as_found
        self._losses: dict[Symptom, float] = {}

    def also(self, suspect: Suspect) -> "_Attempt":
        return _Attempt(self.as_found, [*self.chosen, suspect], self)

    @property
    def unrepaired(self) -> "_Attempt":
        return self._parent.unrepaired if self._parent else self

    def loss(self, symptom: Symptom) -> float:
        """What the model expects, as a share of what is allowed."""
        if symptom not in self._losses:
            if self._parent and not self._touches(symptom):
                return self._parent.loss(symptom)
            self._losses[symptom] = symptom.expected(self.figures, self.as_found) / symptom.allowed
        return self._losses[symptom]

    def gain(self, symptom: Symptom) -> float:
        return self.unrepaired.loss(symptom) - self.loss(symptom)

    def recovers(self, symptom: Symptom) -> bool:
        """By the forecast, or by the measured loss scaled as the forecast is."""
        scaled = symptom.measured / symptom.allowed * self.loss(symptom) / max(self.unrepaired.loss(symptom), 1e-9)
        return self.loss(symptom) <= 1 or (self.gain(symptom) > _WORTH_NAMING and scaled <= 1)

    def explains(self, symptom: Symptom) -> bool:
        seen = min(max(symptom.measured / symptom.allowed, 1), _MOST_TO_ACCOUNT_FOR)
        coherent = any(one.source.nature == "knob" and _is_under(one, symptom) for one in self.chosen)
        least = max(_LEAST_GAIN, 0 if coherent else _ACCOUNTED_FOR * (seen - self.loss(symptom)))
        return self.recovers(symptom) and self.gain(symptom) >= least

    def _touches(self, symptom: Symptom) -> bool:
        return not set(self.chosen[-1].place).isdisjoint(symptom.metric.qubits)


def explain(
    symptoms: Sequence[Symptom], suspects: Sequence[Suspect], chip: ChipFigures
) -> dict[Suspect, list[Symptom]]:
    """The causes, each with the symptoms that it has a real part in. Every symptom must have a forecast."""
    attempt, left = _Attempt(chip), list(suspects)
    # What a suspect is worth can only fall as others are chosen, so only the best needs to be worked out again.
    worth = {suspect: _worth(attempt, suspect, symptoms) for suspect in left}
    while worth:
        best = max(worth, key=worth.__getitem__)
        was, worth[best] = worth[best], _worth(attempt, best, symptoms)
        if worth[best] <= 0:
            del worth[best]
        elif worth[best] >= was or worth[best] >= max(worth.values()):
            attempt = attempt.also(best)
            del worth[best]
    explained = [symptom for symptom in symptoms if attempt.explains(symptom)]
    parts: dict[Suspect, list[Symptom]] = {}
    for suspect in attempt.chosen:
        alone = attempt.unrepaired.also(suspect)
        if own := [symptom for symptom in explained if alone.gain(symptom) >= 0.1 * attempt.gain(symptom)]:
            parts[suspect] = own
    # A gate is measured with its qubits' pulses. So a cause on those blurs its interval, even if the gate is fine.
    for symptom in symptoms:
        blurred = symptom.metric.verdict == "inconclusive" and attempt.loss(symptom) < _NEAR_THE_LIMIT
        if (
            blurred
            and symptom not in explained
            and (cause := next((one for one in parts if _is_under(one, symptom)), None))
        ):
            parts[cause].append(symptom)
    return parts


def _is_under(cause: Suspect, symptom: Symptom) -> bool:
    """Whether the symptom's circuits run on the cause's place, or on a qubit that a ZZ acts on."""
    shared = set(cause.place) & set(symptom.metric.qubits)
    return len(shared) >= (1 if cause.source.kind == "static_zz" else len(cause.place))


def _worth(attempt: _Attempt, suspect: Suspect, symptoms: Sequence[Symptom]) -> float:
    """How much a further repair does for the symptoms that are still unexplained; 0 if too little for all of them."""
    further, gains = attempt.also(suspect), [0.0]
    for symptom in symptoms:
        if set(suspect.place).isdisjoint(symptom.metric.qubits) or not _may_blame(attempt, suspect, symptom):
            continue
        gains.append(attempt.loss(symptom) - further.loss(symptom))
    if max(gains) < _WORTH_NAMING:
        return 0.0
    # Of two standards that both do, the rest of the chip is the more telling, and the baseline more still.
    preference = {"baseline": 2.0, "peers": 1.0}.get(suspect.standard, 0.5) * (0.25 if suspect.secondary else 1)
    return preference * sum(gain / (1 + abs(gain)) for gain in gains)


def _may_blame(attempt: _Attempt, suspect: Suspect, symptom: Symptom) -> bool:
    if attempt.explains(symptom) or attempt.loss(symptom) < _NEAR_THE_LIMIT:
        return False
    if attempt.recovers(symptom):  # then only something unusual may be blamed, and only if nothing is yet
        return suspect.standard != "budget" and attempt.gain(symptom) < _WORTH_NAMING
    return suspect.standard != "budget" or not (symptom.close or symptom.regressed)
