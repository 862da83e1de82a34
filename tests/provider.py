"""An OpenID Connect provider on loopback, which signs in whoever `claims` describes without asking."""

import hashlib
import json
import secrets
import threading
import time
from base64 import b64encode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT_ID, CLIENT_SECRET = "meetpoint", "made-up-secret"


def new_key():
    return RSAKey.generate_key(2048, {"kid": "one"})


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def _answer(self, status, body=None, **headers):
        self.send_response(status)
        for name, value in ({"Content-Type": "application/json"} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        provider, url = self.server, urlsplit(self.path)
        if url.path == "/authorize":
            asked, code = dict(parse_qsl(url.query)), secrets.token_hex(8)
            provider.grants[code] = asked
            self._answer(302, Location=f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}")
            return
        endpoints = {f"{name}_endpoint": f"{provider.issuer}/{name}" for name in ("token", "userinfo")}
        pages = {
            "/.well-known/openid-configuration": {
                "issuer": provider.issuer,
                "authorization_endpoint": f"{provider.issuer}/authorize",
                "jwks_uri": f"{provider.issuer}/keys",
                "id_token_signing_alg_values_supported": ["RS256"],
                **endpoints,
            },
            "/keys": {"keys": [provider.key.as_dict(private=False)]},
            "/userinfo": provider.userinfo,
        }
        self._answer(200, pages.get(url.path))

    def do_POST(self):
        provider, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked = provider.grants.pop(form["code"], {})
        challenge = urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode().rstrip("=")
        credentials = f"Basic {b64encode(f'{CLIENT_ID}:{CLIENT_SECRET}'.encode()).decode()}"
        if (self.headers["Authorization"], challenge) != (credentials, asked.get("code_challenge")):
            self._answer(400, {"error": "invalid_grant"})
            return
        now = int(time.time())
        claims = {"iss": provider.issuer, "aud": CLIENT_ID, "iat": now, "exp": now + 300, "nonce": asked["nonce"]}
        token = jwt.encode({"alg": "RS256", "kid": "one"}, claims | provider.claims, provider.signing_key)
        self._answer(200, {"access_token": "made-up", "token_type": "Bearer", "id_token": token})


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.key = self.signing_key = new_key()
        self.grants, self.claims, self.userinfo = {}, {}, {}
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def variables(self):
        return {
            "MEETPOINT_OIDC_ISSUER": self.issuer,
            "MEETPOINT_OIDC_CLIENT_ID": CLIENT_ID,
            "MEETPOINT_OIDC_CLIENT_SECRET": CLIENT_SECRET,
            "MEETPOINT_OIDC_ADMINISTRATORS": "cn=Tariffs,dc=example",
            "MEETPOINT_OIDC_CLERKS": "billing; Billing temps",
            "MEETPOINT_OIDC_AUDITORS": "audit",
            "MEETPOINT_OIDC_READERS": "staff",
        }
