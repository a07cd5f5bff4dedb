"""`eeld verify`: check a certificate, or write the checker as one file."""

import sys
from pathlib import Path

from eeld.cli import command_parser


def main(arguments: list[str]) -> int:
    """Exits 0 if the certificate is verified, 1 if it is refuted, and 2 if it is unreadable."""
    parser = command_parser("verify")
    parser.epilog = "It exits 0 if the certificate is verified, 1 if it is refuted, and 2 if it is unreadable."
    add = parser.add_argument
    add("certificate", nargs="?", type=Path, metavar="FILE.json", help="as written by eeld solve --certificate")
    add("--checker", type=Path, metavar="FILE.py", help="write the checker there; it needs only Python itself")
    given = parser.parse_args(arguments)
    if not (given.certificate or given.checker):
        parser.error("name a certificate, or give --checker")

    from eeld.certificates.files import verify, write_checker

    if given.checker:
        write_checker(given.checker)
        print(f"Wrote {given.checker}. Run it as: python {given.checker} FILE.json", file=sys.stderr)
    if not given.certificate:
        return 0
    verification = verify(given.certificate)
    print(verification.report, file=sys.stderr if verification.verdict == "unreadable" else sys.stdout)
    return verification.exit_code
