"""What differs on Windows: open files, code pages, Ctrl-C and spawned workers. Most of it can be tried anywhere."""

import json
import stat
import subprocess
import sys
from contextlib import contextmanager

import pytest
from samples import ROOT, auction

import tbm
from tbm._cli import main
from tbm._common.files import replacing

EXAMPLE = str(ROOT / "examples" / "render_farms.json")
TBM = [sys.executable, "-m", "tbm"]
NAMES = ["Müller", "Łódź", "東京"]
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks files")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def held_open(path, others_may_read=True):
    """As a spreadsheet holds it."""
    import _winapi as api

    access = api.GENERIC_READ | api.GENERIC_WRITE
    handle = api.CreateFile(str(path), access, int(others_may_read), api.NULL, api.OPEN_EXISTING, 0, api.NULL)
    try:
        yield
    finally:
        api.CloseHandle(handle)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@on_windows
@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", EXAMPLE, "--csv", "award.csv"],
        ["solve", EXAMPLE, "--csv", "other.csv", "--xlsx", "award.xlsx"],
        ["solve", EXAMPLE, "--plot", "award.png"],
        ["export", EXAMPLE, "model.lp"],
        ["generate", "tiny", "-o", "market.json"],
    ],
    ids=lambda arguments: arguments[-1],
)
def test_an_open_output_is_named_before_the_work_and_kept(tmp_path, capsys, arguments):
    (path := tmp_path / arguments[-1]).write_bytes(b"the buyer's notes")
    with held_open(path):
        assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, files_in(tmp_path)) == ("", {path.name: b"the buyer's notes"})
    assert f"cannot write {path.name}: another program has it open" in err
    assert main(arguments) == 0
    assert path.read_bytes() != b"the buyer's notes"


@on_windows
def test_a_file_that_is_opened_while_its_successor_is_written(tmp_path):
    (path := tmp_path / "award.csv").write_bytes(b"old")
    writing = replacing(path)
    writing.__enter__().write(b"new")
    with held_open(path), pytest.raises(PermissionError, match="another program has it open"):
        writing.__exit__(None, None, None)
    assert files_in(tmp_path) == {"award.csv": b"old"}


@on_windows
def test_a_read_only_file_is_kept(tmp_path, market):
    (path := tmp_path / "market.json").write_bytes(b"old")
    path.chmod(stat.S_IREAD)
    with pytest.raises(PermissionError, match="read-only"):
        market.write(path)
    assert files_in(tmp_path) == {"market.json": b"old"}


@on_windows
def test_an_open_market_is_read_if_its_holder_allows(tmp_path, market):
    market.write(path := tmp_path / "market.json")
    with held_open(path):
        assert tbm.read(path) == market
    with held_open(path, others_may_read=False), pytest.raises(tbm.MarketError, match="another program has it open"):
        tbm.read(path)


@pytest.mark.parametrize(
    ("code_page", "shown"),
    [("cp1252", ["Müller", r"\u0141ód\u017a", r"\u6771\u4eac"]), ("cp852", NAMES[:2]), ("cp932", NAMES[2:])],
)
def test_a_code_page_spells_out_what_it_lacks_and_files_lose_nothing(tmp_path, monkeypatch, code_page, shown):
    market = tbm.Market([tbm.Valuation("town", NAMES, 9)], [tbm.Bid(name, [name], 1) for name in NAMES])
    market.write("東京.json")
    monkeypatch.setenv("PYTHONIOENCODING", code_page)
    table = subprocess.check_output([*TBM, "solve", "東京.json", "--payments", "--csv", "Łódź.csv"], encoding=code_page)
    assert all(name in table for name in shown)
    assert all(name in (tmp_path / "Łódź.csv").read_text("utf-8-sig") for name in NAMES)
    saved = subprocess.check_output([*TBM, "solve", "東京.json", "--json"], encoding=code_page)
    (tmp_path / "result.json").write_text(saved, "utf-16")  # as `>` does in Windows PowerShell
    assert main(["verify", "東京.json", "result.json"]) == 0
    failed = subprocess.run([*TBM, "solve", "Łódź 東京.json"], capture_output=True, encoding=code_page)
    assert (failed.returncode, failed.stderr.count("\n"), failed.stderr[:11]) == (2, 1, "tbm: error:")


def test_a_reader_that_leaves_is_no_error():
    with subprocess.Popen([*TBM, "generate", "city"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(sys.platform != "win32", reason="test_cli.py has it for a POSIX terminal")
def test_ctrl_c_in_a_console_prints_the_best_so_far(tmp_path):
    """The command gets a console of its own, to which alone it sends the event."""
    (market := auction(2000, 200)).write("hard.json")
    program = """if True:
        import ctypes, logging, sys
        from tbm._cli import main

        def press_once(record):
            if "better allocation" in record.getMessage():
                logging.getLogger("tbm").removeFilter(press_once)
                assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        logging.getLogger("tbm").addFilter(press_once)
        sys.exit(main("solve hard.json --json --verbose --threads 2 --time-limit 60".split()))
    """
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"]) == (130, "interrupted")
    assert 0 < tbm.verify(market, result) < result["bound"]


def test_spawned_workers_solve_for_a_script_and_ctrl_c_does_not_wait_for_them(tmp_path):
    (tmp_path / "script.py").write_text("""if True:
        import multiprocessing, os, signal, threading, time
        from concurrent.futures import ProcessPoolExecutor
        import tbm

        def keep_busy():
            for _ in range(600):
                if not os.path.exists("released"):
                    time.sleep(0.1)

        if __name__ == "__main__":
            markets = [tbm.generate(kind, 1) for kind in ("tiny", "reputation", "standby")]
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print([r.matches for r in tbm.solve_many(markets, pool)] == [tbm.solve(m).matches for m in markets])
                print(pool.submit(tbm.solve, markets[2]).result().matches == tbm.solve(markets[2]).matches)
                busy = pool.submit(keep_busy)
                signal.signal(signal.SIGINT, signal.default_int_handler)
                threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
                try:
                    tbm.solve_many(markets, pool)
                except KeyboardInterrupt:
                    print(not busy.done())
                os.mkdir("released")
    """)
    assert subprocess.check_output([sys.executable, "script.py"], text=True).split() == ["True"] * 3
