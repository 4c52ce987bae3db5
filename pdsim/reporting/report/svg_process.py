"""Run as a script: Vega-Lite charts as JSON on standard input, their SVG on standard output.

The renderer takes over 100 MB and never gives it back, so it gets a process of its own, which
imports nothing of pdsim. Each picture is one line of JSON, so that a crash costs only the rest.
"""

import json
import sys

import vl_convert

if __name__ == "__main__":
    # The first chart loads the JavaScript, so draw an empty one while the real ones are being made.
    vl_convert.vegalite_to_svg({"mark": "point"}, allowed_base_urls=[])
    for spec in json.loads(sys.stdin.buffer.read() or "[]"):
        print(json.dumps(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])), flush=True)
