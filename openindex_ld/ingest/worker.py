"""A load's worker. It derives each batch on its standard input, until that closes."""

import gc
import pickle
import sys
from contextlib import suppress

from openindex_ld.ingest.derivation import Order, derive
from openindex_ld.linking.minting import Minter
from openindex_ld.processes import RARELY
from openindex_ld.profiles.own_profiles import remembered
from openindex_ld.profiles.registry import profiles
from openindex_ld.readers.json_values import parse


def main() -> None:
    gc.set_threshold(*RARELY)
    with suppress(EOFError, BrokenPipeError):
        while True:
            base, sent = pickle.load(sys.stdin.buffer)
            orders = [
                Order(profiles()[name] if type(name) is str else remembered(name), parse(text), *rest)
                for name, text, *rest in sent
            ]
            sys.stdout.buffer.write(pickle.dumps(derive(orders, Minter(base))))
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
