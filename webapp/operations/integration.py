"""The operator's commands that tie a clinic to its hospital's systems."""

import os
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

import typer

from scoring.model.errors import InputError
from webapp.core.addresses import check_address
from webapp.operations.commands import Port, site

if TYPE_CHECKING:
    from webapp.accounts.models import Clinic

Named = Annotated[
    str, typer.Argument(help="The clinic's id or name, or the email address of one of its users.")
]


class Auth(StrEnum):
    NONE = "none"
    BEARER = "bearer"
    BASIC = "basic"
    OAUTH = "oauth"


def sso(
    clinic: Named,
    issuer: Annotated[str, typer.Option(help="The provider's issuer, to the letter.")] = "",
    client_id: Annotated[str, typer.Option(help="Eupnea's id at the provider.")] = "",
    name: Annotated[str, typer.Option(help="For the button. Else the clinic's name.")] = "",
    addresses_verified: Annotated[
        bool,
        typer.Option(
            "--addresses-verified", help="Trust the provider's addresses where it does not say."
        ),
    ] = False,
    allow_passwords: Annotated[
        bool, typer.Option("--allow-passwords", help="Recover a clinic that is locked out.")
    ] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the provider.")] = False,
    port: Port = 8000,
) -> None:
    """Show or set a clinic's single sign-on. The secret is asked for, or is EUPNEA_SSO_SECRET."""
    with site():
        from webapp.accounts import openid, sign_on
        from webapp.accounts.models import Provider
        from webapp.operations.processes import address_of

        found = _find(clinic)
        if issuer or client_id or name or addresses_verified:
            if not (issuer and client_id) or remove:
                raise InputError("To set a provider, give --issuer and --client-id together.")
            check_address(issuer)
            secret = _secret("EUPNEA_SSO_SECRET", "Client secret")
            label = (name or found.name)[:120]
            sign_on.set_provider(
                found, label, issuer, client_id, secret, addresses_verified=addresses_verified
            )
            if problem := openid.check_issuer(issuer):
                typer.echo(f"Warning: {problem}", err=True)
        if remove:
            sign_on.remove_provider(found)
        if allow_passwords:
            sign_on.require(found, None, required=False)
        found.refresh_from_db()
        provider = Provider.objects.filter(clinic=found).first()
        typer.echo(f"Clinic: {found.name}")
        typer.echo(f"Issuer: {provider.issuer if provider else 'none'}")
        if provider:
            by = "the operator's word" if provider.addresses_verified else "the provider's claim"
            typer.echo(f"Addresses: verified by {by}")
        typer.echo(f"Passwords: {'refused' if found.requires_sso else 'allowed'}")
        typer.echo(f"Redirect URI: {address_of('127.0.0.1', port)}{openid.callback_path(found.pk)}")


def fhir(
    clinic: Named,
    url: Annotated[str, typer.Option(help="The FHIR server's base address.")] = "",
    auth: Annotated[Auth, typer.Option(help="How Eupnea proves who it is.")] = Auth.NONE,
    user: Annotated[str, typer.Option(help="The user for basic, the client id for oauth.")] = "",
    token_url: Annotated[str, typer.Option(help="For oauth: where tokens are given.")] = "",
    scope: Annotated[str, typer.Option(help="For oauth: the scopes to ask for.")] = "",
    system: Annotated[str, typer.Option(help="The URI of the clinic's record numbers.")] = "",
    remove: Annotated[bool, typer.Option("--remove", help="Stop delivering.")] = False,
) -> None:
    """Show or set where a clinic's reports go. A secret is asked for, or is EUPNEA_FHIR_SECRET."""
    with site():
        from webapp.records import delivery, numbers
        from webapp.records.models import Endpoint
        from webapp.reports.fhir.resources import record_number_system

        found = _find(clinic)
        fields = {"url": url, "auth": auth, "user": user, "token_url": token_url, "scope": scope}
        if url or user or token_url or scope or auth is not Auth.NONE:
            _check_endpoint(fields, remove=remove)
            secret = "" if auth is Auth.NONE else _secret("EUPNEA_FHIR_SECRET", "Secret")
            fields["secret"] = secret
        if system:
            numbers.set_system(found, None, system)
        if url:
            delivery.connect(found, **fields)
        if remove:
            delivery.disconnect(found)
        endpoint = Endpoint.objects.filter(clinic=found).first()
        typer.echo(f"Clinic: {found.name}")
        typer.echo(f"Endpoint: {f'{endpoint.url} (auth: {endpoint.auth})' if endpoint else 'none'}")
        typer.echo(f"Record numbers: {record_number_system(found)}")
        for state, count in delivery.counts(found).items():
            typer.echo(f"Reports {state}: {count}")


def _check_endpoint(fields: dict[str, str], *, remove: bool) -> None:
    if remove or not fields["url"]:
        raise InputError("To set an endpoint, give --url with all its options, and no --remove.")
    check_address(fields["url"])
    if bool(fields["user"]) != (fields["auth"] in (Auth.BASIC, Auth.OAUTH)):
        raise InputError("--user goes with --auth basic and --auth oauth, and they need it.")
    if bool(fields["token_url"]) != (fields["auth"] == Auth.OAUTH):
        raise InputError("--token-url goes with --auth oauth, and that needs it.")
    if fields["token_url"]:
        check_address(fields["token_url"])


def _find(named: str) -> "Clinic":
    from webapp.accounts.models import Clinic
    from webapp.operations.processes import migrate

    migrate()
    # An id or an address goes first, since a clinic can give itself any name.
    found = Clinic.objects.filter(name=named)
    if "@" in named:
        found = Clinic.objects.filter(users__email=named.lower())
    with suppress(ValueError):
        found = Clinic.objects.filter(pk=UUID(named))
    if len(found) != 1:
        count = "Several clinics have" if found else "No clinic has"
        raise InputError(f"{count} that id, name or user. Give the address of one of its users.")
    return found[0]


def _secret(variable: str, question: str) -> str:
    """Never an argument, which other users of the computer could read."""
    secret = (os.environ.get(variable) or str(typer.prompt(question, hide_input=True))).strip()
    if not (secret and secret.isascii() and secret.isprintable()):
        raise InputError("The secret must be one line of ASCII text.")
    return secret


COMMANDS = (sso, fhir)
