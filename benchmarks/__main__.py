"""Print the table. Name sections to run only those: `make bench ARGS="matrix jobs"`.

`faults` takes long, and runs only when it is named.
"""

import argparse
import warnings

from pgpc_service.cores import limit_threads


def main() -> None:
    limit_threads()
    # After the limit.
    from . import (  # noqa: PLC0415
        degenerate,
        faults,
        floor,
        forecasts,
        library,
        limits,
        planning,
        radio,
        scaling,
        service,
        users,
    )

    sections = {
        section.__name__: section
        for section in (
            library.orthogonal,
            library.matrix,
            floor.scipy_peer,
            floor.floor,
            floor.client,
            floor.declined,
            limits.limits,
            users.users,
            users.user_gains,
            radio.estimates,
            radio.masked_zero_forcing,
            radio.slots,
            radio.scheduling,
            planning.planning,
            library.rayleigh,
            library.monte_carlo,
            service.throughput,
            service.jobs,
            planning.places,
            scaling.scaling,
            scaling.limited_tones,
            degenerate.degenerate,
            library.hard_matrices,
            limits.hard_limits,
            limits.public_limits,
            users.hard_users,
            radio.hard_radio_problems,
            planning.hard_networks,
            library.ray_traced,
            service.start_up,
            service.overload,
            forecasts.forecasts,
            faults.faults,
        )
    }
    parser = argparse.ArgumentParser(prog="benchmarks")
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    chosen = parser.parse_args().sections or [name for name in sections if name != "faults"]
    if unknown := set(chosen) - set(sections):
        parser.error(f"no section {unknown.pop()}; choose from {', '.join(sections)}")

    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    print("| Work | PGPC | Against | Ratio | Target |\n|---|---|---|---|---|")
    for name in chosen:
        for row in sections[name]():
            print("|", " | ".join(row.cells()), "|", flush=True)


main()
