"""Settings of the V2V receiver."""

from dataclasses import dataclass

from cbf_acc.config.schema import setting


@dataclass(frozen=True)
class V2vSettings:
    """The V2V receiver"""

    address: str = setting("127.0.0.1", "Local address to listen on")
    port: int = setting(46800, "UDP port to listen on", "", (1, 65535))
    own_position: str = setting("bsm", "Where the truck's position comes from", choices=("bsm", "navsatfix"))
