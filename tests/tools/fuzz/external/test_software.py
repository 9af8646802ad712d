from ponemu.tools.fuzz.external.software import split_words


def test_a_windows_path_keeps_its_backslashes():
    words = split_words(r'"C:\Program Files\py.exe" .\bob' + r"'s\onu.py {address}", windows=True)
    assert words == [r"C:\Program Files\py.exe", r".\bob's\onu.py", "{address}"]


def test_elsewhere_words_are_split_as_by_a_shell():
    assert split_words(r"""a\ b 'c d' "e" #f""", windows=False) == ["a b", "c d", "e", "#f"]
