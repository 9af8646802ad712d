from ponemu.onu.tc.alloc_ids import AllocIds


def test_the_default_alloc_id_can_be_neither_assigned_nor_released():
    ids = AllocIds(first_assignable=1024)
    ids.reset(default=4)
    assert not ids.set(5, True)
    assert not ids.set(4, False)
    assert ids.held == (4,)


def test_an_onu_holds_64_alloc_ids():
    ids = AllocIds(first_assignable=1024)
    ids.reset(default=4)
    assert all(ids.set(1024 + number, True) for number in range(63))
    assert not ids.set(2000, True)
    assert ids.set(1024, True), "a repeated assignment needs no room"
    assert ids.set(1024, False)
    assert ids.set(2000, True)
