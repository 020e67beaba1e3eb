"""Say how much will be fetched, before it is."""

import logging

from gridsolar.errors import warn
from gridsolar.keywords import option

_WORTH_SAYING, _WORTH_A_WARNING = 10**8, 10**10  # bytes


def tell_size(size: int, what: str, advice: str = "") -> None:
    if size < _WORTH_SAYING:
        return
    amount = f"{size / 10**9:,.0f} GB" if size >= _WORTH_A_WARNING else f"{size / 10**6:,.0f} MB"
    message = f"This will fetch up to {amount} from {what}. {advice}".strip()
    if size >= _WORTH_A_WARNING:
        warn(message)
    else:
        logging.getLogger("gridsolar").info(message)


def tell_size_of_chunks(size: int, what: str) -> None:
    tell_size(
        size,
        what,
        "That is the size of the chunks that hold the area, before compression. "
        f"{option('start')} and {option('end')} choose fewer dates.",
    )
