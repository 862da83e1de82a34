from common import moves

moves.install()
