"""Work that can wait stands back while live beds are scored, but never for good."""

import asyncio

import pytest

from server import priority
from server.beds import ward
from server.beds.record import BedRecord
from server.schemas import NewBed


@pytest.mark.parametrize(("at_most_s", "waits"), [(60, 50), (0, 0)])
def test_giving_way_ends_at_its_limit_and_loses_no_part(monkeypatch, at_most_s, waits):
    waited = []
    monkeypatch.setattr(priority, "give_way", lambda: waited.append(True))
    assert list(priority.giving_way(range(50), at_most_s)) == list(range(50))
    assert len(waited) == waits


def test_the_loop_runs_while_statuses_are_gathered_and_they_list_the_beds_there_are(
    service, monkeypatch
):
    monkeypatch.setattr(ward, "BRIEFLY_S", 60)

    def add(name):
        service.ward.add(BedRecord(request=NewBed(name=name, simulated=0)))

    async def scenario():
        gathering = asyncio.create_task(service.ward.gather_statuses())
        await asyncio.sleep(0)
        assert not gathering.done()
        service.ward.remove("leaves")
        add("comes")
        return [bed.name for bed in await gathering]

    add("leaves")
    add("stays")
    with priority.urgent():
        assert asyncio.run(scenario()) == ["stays", "comes"]
