from xml.etree import ElementTree

from ponemu.lab import AsyncLab, Lab
from ponemu.lab.display import MAX_ROWS, lab_html

SERIAL = "PONE00000001"
NETWORK = {"ports": [{"standard": "xgs-pon", "onus": [{"serial": SERIAL}]}]}


def tables(html):
    return [
        [[cell.text or "" for cell in row] for row in table.iter("tr")]
        for table in ElementTree.fromstring(html).iter("table")
    ]


def test_repr_tells_the_clock_and_how_many_onus_work():
    with Lab("demo") as lab:
        assert repr(lab) == "<Lab 'demo' at 0 s: 0 of 6 ONUs in service>"
        lab.run("1500ms")
    assert repr(lab) == "<Lab 'demo' at 1.5 s: 6 of 6 ONUs in service>"


async def test_an_async_lab_shows_itself_even_before_it_starts():
    lab = AsyncLab(NETWORK)
    assert repr(lab) == "<AsyncLab 'network' at 0 s: 0 of 1 ONUs in service>"
    assert SERIAL in lab._repr_html_()
    await lab.close()


def test_a_served_lab_shows_itself():
    with Lab(NETWORK, http=True) as lab:
        lab.run()
        assert "1 of 1 ONUs in service" in repr(lab)
        assert tables(lab._repr_html_())[1][1][-1] == "in service"


def test_the_tables_say_why_an_onu_is_down():
    with Lab(NETWORK) as lab:
        lab.run()
        lab.do("attenuate", onu=SERIAL, db=14)
        lab.run("1s")
        ports, onus = tables(lab._repr_html_())
    assert ports[1][:6] == ["0", "xgs-pon", "N1", "yes", "1", "0"]
    onu = dict(zip(*onus, strict=True))
    assert onu["State"] == "O1"
    assert onu["ONU rx dBm"] == "-32.0"
    assert onu["Service"] == "receives -32.0 dBm, 4.0 dB under the N1 sensitivity"


def test_a_large_lab_is_abridged_and_keeps_the_onu_in_trouble():
    serials = [f"PONE{number:08}" for number in range(1, MAX_ROWS + 3)]
    with Lab({"ports": [{"standard": "xgs-pon", "onus": [{"serial": serial}]} for serial in serials]}) as lab:
        lab.run()
        lab.do("cut", onu=serials[-1])
        lab.run("1s")
        ports, onus = tables(lab._repr_html_())
    assert ports[MAX_ROWS + 1 :] == [["20 of 22 ports are shown"]]
    assert onus[MAX_ROWS + 1 :] == [["20 of 22 ONUs are shown"]]
    assert onus[1][1] == serials[-1]


def test_users_text_stays_text():
    text = "<img src=x onerror=alert(1)> & </td>"
    with Lab(NETWORK) as lab:
        html = lab_html(text, lab.ports(), [lab.onu(SERIAL) | {"why": text}])
    assert "<img" not in html
    assert ElementTree.fromstring(html).findtext("p/strong") == text
    assert tables(html)[1][1][-1] == text
