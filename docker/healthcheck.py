"""Exits with 0 if the job in this container is alive. The one argument, if any, is its port."""

import sys
from http.client import HTTPConnection, HTTPException

# Not urllib, which would send the request to a proxy named in the environment.
connection = HTTPConnection("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 9464, timeout=5)
try:
    connection.request("GET", "/healthz")
    response = connection.getresponse()
except (OSError, HTTPException) as error:
    sys.exit(f"no answer from /healthz: {error}")
print(response.read().decode().strip())
sys.exit(0 if response.status == 200 else 1)
