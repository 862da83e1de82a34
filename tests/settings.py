import atexit
import os
import shutil
import tempfile

# Tests never touch a real installation's folder.
os.environ["MEETPOINT_HOME"] = tempfile.mkdtemp(prefix="meetpoint-test-")
atexit.register(shutil.rmtree, os.environ["MEETPOINT_HOME"], ignore_errors=True)

from config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
