from support.admin import office
from support.relay import relay
from support.uploads import in_this_process

__all__ = ["in_this_process", "office", "relay"]
