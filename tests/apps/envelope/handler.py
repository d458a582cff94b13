import json
import os
from http.server import BaseHTTPRequestHandler, HTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        envelope = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        asked = envelope["Data"].get("req", {}).get("Params", {}).get("id")
        if asked == "crash":
            os._exit(1)
        seen = {"path": self.path, "id": self.headers["X-Azure-Functions-InvocationId"], **envelope}
        outputs = {"res": {"statusCode": "200", "headers": {"X-Own": "yes"}, "body": seen}}
        self.send_response(400 if asked == "refuse" else 200)
        self.end_headers()
        self.wfile.write(
            json.dumps({"Outputs": outputs, "Logs": [f"{self.path} got {list(envelope['Data'])}"]}).encode()
        )


HTTPServer(("127.0.0.1", int(os.environ["FUNCTIONS_CUSTOMHANDLER_PORT"])), Handler).serve_forever()
