"""Print the API's OpenAPI document without starting a server: ``python -m server.openapi``."""

import json

from server.app import create_app
from server.settings import load_settings

if __name__ == "__main__":
    print(json.dumps(create_app(load_settings()).openapi()))
