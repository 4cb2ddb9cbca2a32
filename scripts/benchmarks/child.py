"""Call a function and print its result as JSON: `child.py MODULE FUNCTION [ARGUMENT...]`.

Each argument is JSON. `measuring.call_command` builds this command line.
"""

import json
import sys
from importlib import import_module

if __name__ == "__main__":
    module, name, *arguments = sys.argv[1:]
    function = getattr(import_module(module), name)
    print(json.dumps(function(*map(json.loads, arguments))))
