"""The least that any host must do before its first answer: import the SDK and the app."""

import os
import sys

sys.path.append(os.getcwd())
__import__("function_app").app.get_functions()
os._exit(0)
