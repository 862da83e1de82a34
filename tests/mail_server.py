"""A mail server on loopback that treats an address as its name says: `refused@`, `busy@`, `early@`, `late@`."""

import socketserver
import threading


class _Session(socketserver.StreamRequestHandler):
    def say(self, line):
        self.wfile.write(f"{line}\r\n".encode())

    def handle(self):
        server, name = self.server, ""
        self.say("220 ready")
        for line in self.rfile:
            verb = line[:4].decode().upper()
            if verb == "RCPT":
                name = line.decode().partition("<")[2].partition("@")[0]
                trouble = "" if server.recovered and name != "refused" else name
                # These two hang up: one before the message's text, and one after it.
                if trouble == "early":
                    return
                self.say({"refused": "550 No such user", "busy": "451 Try again later"}.get(trouble, "250 OK"))
            elif verb == "DATA":
                self.say("354 Go on")
                server.taken.append((name, b"".join(iter(self.rfile.readline, b".\r\n")).decode()))
                if name == "late":
                    return
                self.say("250 Taken")
            else:
                self.say("221 Bye" if verb == "QUIT" else "250 OK")


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Session)
        self.taken, self.recovered = [], False
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def use_in(self, settings):
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = self.server_address
