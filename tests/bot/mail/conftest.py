from support.editions import newsroom
from support.relay import relay
from support.serving import home, published

__all__ = ["home", "newsroom", "published", "relay"]
