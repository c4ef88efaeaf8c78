import io
import json

from roadpace.cli import app


def test_serve_outlives_a_huge_line_and_a_fault_of_its_own(monkeypatch, capsys):
    def run(arguments):
        return app.Outcome(0, None, [str(1 / int(arguments[1]))])

    requests = [b'["a", 0]', b'["a", "' + b"1" * 2 * app.MAX_REQUEST_BYTES + b'"]', b"\xff\xfe{", b'["a", 2]']
    monkeypatch.setattr(app, "run", run)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(requests)), "utf-8"))
    app.serve()
    fault, huge, garbled, good = map(json.loads, capsys.readouterr().out.splitlines())
    assert "ZeroDivisionError" in fault["error"]
    assert huge == garbled
    assert good == {"warnings": ["0.5"]}
