"""One job as a lab gets it, and the lab's reply, checked against it."""

from collections.abc import Mapping, Sequence
from itertools import groupby, islice
from numbers import Real
from typing import Any

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.plain import plain_circuits
from pytest_qbench.devices.base import Job
from pytest_qbench.devices.info import DeviceInfo

Table = dict[str, int]


class WrongReply(ValueError):
    """The message says where in the reply, and what is wrong."""


class Exchange:
    """`circuits` are those of all the job's parts."""

    def __init__(self, job: Job, device: DeviceInfo) -> None:
        self.job, self._may_drop_shots = job, bool(device.run_options.get("heralding"))
        at_once = device.parallel.czs_at_once
        written = [one for part in job.parts for one in plain_circuits(part.circuits, device.cz_ns, at_once)]
        self.circuits, self._keys = [circuit for circuit, _ in written], [keys for _, keys in written]

    def counts(self, reply: Any) -> tuple[Counts, ...]:
        """Each part's. Raises WrongReply unless the reply has the right keys and shots for every circuit."""
        if isinstance(reply, Mapping | str | bytes) or not hasattr(reply, "__iter__"):
            raise WrongReply(f"expected a list with a dict of counts for each circuit, found {_kind(reply)}")
        replies = list(islice(reply, 100 * len(self.circuits) + 1))
        if len(replies) != len(self.circuits):
            raise WrongReply(f"wrong number of results: {len(replies):,} for {len(self.circuits):,} circuits")
        tables = []
        for number, (one, keys) in enumerate(zip(replies, self._keys, strict=True), 1):
            try:
                tables.append((keys, self._checked(table_of(one), len(keys))))
            except WrongReply as error:
                raise WrongReply(f"circuit {number} of {len(replies)}: {error}") from None
        remaining = iter(tables)
        return tuple(
            Counts.concatenate(
                [
                    Counts.from_strings(keys, [table for _, table in alike]).widened(part.batch.measurements)
                    for keys, alike in groupby(islice(remaining, len(part.circuits)), key=lambda pair: pair[0])
                ]
            )
            for part in self.job.parts
        )

    def _checked(self, table: Table, width: int) -> Table:
        if odd := next((key for key in table if len(key) != width), None):
            advice = "keep leading zeros" if len(odd) < width else "leave out the qubits that it does not measure"
            raise WrongReply(f"the key {odd!r:.40} has {len(odd)} bit(s), for {width} `measure`(s); {advice}")
        total, shots = sum(table.values()), self.job.shots
        if total > shots or (total < shots and not self._may_drop_shots):
            advice = "; if shots are dropped on purpose, say so with `heralded`" if 0 < total < shots else ""
            raise WrongReply(f"wrong number of shots: the counts add up to {total:,}, not {shots:,}{advice}")
        return table


def table_of(counts: Any) -> Table:
    """One circuit's counts, with plain keys and whole numbers. Raises WrongReply."""
    if not isinstance(counts, Mapping):
        raise WrongReply(f'expected a dict such as {{"01": 3, "11": 253}}, found {_kind(counts)}')
    table: Table = {}
    for key, count in counts.items():
        if not isinstance(key, str) or not key or key.strip("01"):
            advice = "; report |2⟩ as 1" if isinstance(key, str) and not key.strip("012") and key else ""
            raise WrongReply(f'the key {key!r:.40} is not a text of 0s and 1s, such as "01"{advice}')
        if isinstance(count, bool) or not isinstance(count, Real) or not 0 <= float(count) < 2**31 or count % 1:
            advice = "; give counts, not probabilities" if isinstance(count, float) and 0 < count < 1 else ""
            raise WrongReply(f"the count of {key!r:.40} is {count!r:.40}, which is no number of shots{advice}")
        if count:
            table[key] = int(float(count))
    return table


def _kind(value: Any) -> str:
    kind = "dict" if isinstance(value, Mapping) else "list" if isinstance(value, list | tuple) else type(value).__name__
    return "nothing" if value is None else f"a {'text' if isinstance(value, Sequence) and kind == 'str' else kind}"
