from epiboletim.bot.cli import progress


def test_a_file_is_told_of_each_step_before_it_ends(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    with progress.showing_progress() as shown:
        steps = shown.track("abc", 3, description="bulletins")
        assert [next(steps), next(steps)] == ["a", "b"]
        assert capsys.readouterr().err == "bulletins: 3 to do\nbulletins: 1 of 3\nbulletins: 2 of 3\n"
