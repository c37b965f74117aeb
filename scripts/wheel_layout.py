"""A hatchling hook: a wheel carries the command's packages inside `detector`.

At the top level, names as common as `models` and `server` would clash with a user's own.
`detector.launcher` finds them there.
"""

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class WheelLayout(BuildHookInterface):
    def initialize(self, version, build_data):
        # An editable install uses them where they lie in the checkout.
        if version != "editable":
            for name in ("cli", "models", "replay", "server"):
                build_data["force_include"][name] = f"detector/_packages/{name}"
