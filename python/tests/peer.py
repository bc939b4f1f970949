"""A second process for tests in either language: it runs each line of its input, and answers with one line.

Its arguments are run first, before memport is imported.
"""

import sys
import traceback


def answer(line, scope):
    try:
        try:
            code = compile(line, "<line>", "eval")
        except SyntaxError:
            code = compile(line, "<line>", "exec")
        return f"= {eval(code, scope)}"
    except Exception as error:
        traceback.print_exc()
        return f"! {type(error).__name__}: {error}"


def main():
    scope = {}
    exec("\n".join([*sys.argv[1:], "import memport, numpy as np"]), scope)
    for line in sys.stdin:
        print(answer(line, scope).replace("\n", " "), flush=True)
    scope.clear()


if __name__ == "__main__":
    main()
