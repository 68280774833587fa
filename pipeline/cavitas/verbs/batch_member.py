"""A script: one design of a batch. Its order comes as JSON on standard input, and it answers in lines of JSON."""

import json
import signal
import sys
import threading

from cavitas.errors import CavitasError
from cavitas.runs.startup import loading

_SPEAKING = threading.Lock()


def _say(*words: str) -> None:
    with _SPEAKING:
        print(json.dumps(words), flush=True)


def main() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    order = json.load(sys.stdin)
    with loading():
        from cavitas.runs.options import Options
        from cavitas.runs.status import state_after
        from cavitas.spec.reader import parse_spec
        from cavitas.verbs.design import run_design
        from cavitas.verbs.running import ending
    try:
        spec, options = parse_spec(order["text"], order["source"]), Options(**order["options"])
        result = run_design(spec, order["text"], order["out"], options, lambda line: _say("progress", line))
    except CavitasError as error:
        _say("outcome", *state_after(error))
    else:
        _say("outcome", *ending(result, result.stopped))


if __name__ == "__main__":
    main()
