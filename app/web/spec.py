"""The OpenAPI document.

Routes read their own bodies, since FastAPI's reading would hold the event loop and echo input.
Each states its schemas in a `Contract`, and `build_spec` writes them into FastAPI's outline.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema
from typing_extensions import is_typeddict

from .. import errors
from ..errors import ServiceError
from ..formats.media import MEDIA_TYPES

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])
Schemas = Mapping[Any, Any]

_API_KEY = {"type": "http", "scheme": "bearer", "description": "Needed if PGPC_API_KEYS is set."}
_TAGS = [
    {"name": "Solving", "description": "Direct answers. A body may also be in MessagePack."},
    {"name": "Jobs", "description": "Long work, which survives a crash."},
    {"name": "Operation", "description": "Probes and metrics."},
]
_FORMAT = {
    "name": "format",
    "in": "query",
    "description": "The answer as data or as a picture. Without this, `Accept` decides.",
    "schema": {"type": "string", "enum": list(MEDIA_TYPES)},
}
_PICTURE = {
    "name": "picture",
    "in": "query",
    "description": "Adds the picture to the answer, so that one solve gives both.",
    "schema": {"type": "string", "enum": ["svg"]},
}
_FORMAT_FAILURES = (errors.NotAcceptableError, errors.InvalidRequestError)
_BODY_FAILURES = (
    errors.BodyTimeoutError,
    errors.BodyTooLargeError,
    errors.InvalidRequestError,
    errors.UnavailableError,
)


@dataclass(frozen=True)
class Contract:
    """What a route takes and gives. Decorate its endpoint with one."""

    reply: Any = None
    body: Any = None
    examples: Mapping[str, Any] = field(default_factory=dict)
    failures: tuple[type[ServiceError], ...] = ()
    other_media: tuple[str, ...] = ()
    """What the reply may be besides JSON."""
    has_formats: bool = False
    has_picture: bool = False
    example_replies: Mapping[str, Any] = field(default_factory=dict)
    """To some of the examples, by name."""
    upload: Any = None
    """The parts of a multipart body."""

    def __call__(self, endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["contract"] = self
        return endpoint

    def operation(self, route: APIRoute, schemas: Schemas) -> dict[str, Any]:
        media: dict[str, Any] = (
            {} if self.reply is None else {"application/json": {"schema": schemas[self.reply]}}
        )
        if self.example_replies:
            media["application/json"]["examples"] = {
                name: {"value": value} for name, value in self.example_replies.items()
            }
        others = MEDIA_TYPES.values() if self.has_formats else self.other_media
        media |= {media_type: {} for media_type in others if media_type not in media}
        success = {"description": "Success.", **({"content": media} if media else {})}
        responses: dict[str, Any] = {str(route.status_code or 200): success}
        guarded = route.path.startswith("/v1")
        for failure in (
            *self.failures,
            *(_BODY_FAILURES if self.body or self.upload else ()),
            *(_FORMAT_FAILURES if self.has_formats else ()),
            *([errors.UnauthorizedError] if guarded else []),
        ):
            responses[str(failure.status)] = {
                "description": failure.__doc__,
                "content": {errors.MEDIA_TYPE: {"schema": schemas[errors.ProblemDetails]}},
            }
        operation: dict[str, Any] = {"responses": dict(sorted(responses.items()))}
        operation["security"] = [{"apiKey": []}, {}] if guarded else []
        bodies: dict[str, Any] = {}
        if self.body is not None:
            examples = {name: {"value": value} for name, value in self.examples.items()}
            bodies["application/json"] = {"schema": schemas[self.body], "examples": examples}
        if self.upload is not None:
            encoding = {"problem": {"contentType": "application/json"}}
            bodies["multipart/form-data"] = {"schema": schemas[self.upload], "encoding": encoding}
        if bodies:
            operation["requestBody"] = {"required": True, "content": bodies}
        return operation


class _ForGeneratedClients(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Any:
        """Generators take a field with a `default` for one that is always there."""
        return self.generate_inner(schema["schema"])

    def typed_dict_schema(self, schema: Any) -> Any:
        """Pydantic leaves out the descriptions of inherited fields."""
        outline = super().typed_dict_schema(schema)
        for base in getattr(schema.get("cls"), "__orig_bases__", ()):
            if is_typeddict(base):
                inherited = TypeAdapter(base).json_schema(schema_generator=type(self))["properties"]
                for name, about in inherited.items():
                    outline["properties"][name].setdefault("description", about["description"])
        return outline

    def tagged_union_schema(self, schema: Any) -> Any:
        """Lists that are told apart by their depth overlap as schemas."""
        outline = super().tagged_union_schema(schema)
        return outline if "discriminator" in outline else {"anyOf": outline.pop("oneOf"), **outline}

    def literal_schema(self, schema: Any) -> Any:
        tag = (
            {"description": "Says which kind of object this is."}
            if len(schema["expected"]) == 1
            else {}
        )
        return super().literal_schema(schema) | tag


def build_spec(app: FastAPI, routes: Iterable[APIRoute]) -> dict[str, Any]:
    contracts: list[tuple[APIRoute, Contract]] = [
        (route, vars(route.endpoint)["contract"]) for route in routes if route.include_in_schema
    ]
    shapes = {errors.ProblemDetails}.union(*({c.reply, c.body, c.upload} for _, c in contracts)) - {
        None
    }
    by_mode, definitions = TypeAdapter.json_schemas(
        [(shape, "validation", TypeAdapter(shape)) for shape in shapes],
        ref_template="#/components/schemas/{model}",
        schema_generator=_ForGeneratedClients,
    )
    schemas = {shape: schema for (shape, _), schema in by_mode.items()}

    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        tags=_TAGS,
        servers=[{"url": "."}],
    )
    spec["components"] = {"schemas": definitions["$defs"], "securitySchemes": {"apiKey": _API_KEY}}
    # A batch's problems are checked one by one, which makes Pydantic spell them out in place.
    for name in ("Batch", "BatchJob"):
        problems = definitions["$defs"][name]["properties"]["problems"]
        problems["items"] = {"$ref": "#/components/schemas/Problem"}
    for route, contract in contracts:
        for method in route.methods or ():
            operation = spec["paths"][route.path][method.lower()]
            operation["operationId"] = route.name
            if contract.has_formats:
                operation.setdefault("parameters", []).append(_FORMAT)
            if contract.has_picture:
                operation["parameters"].append(_PICTURE)
            operation.update(contract.operation(route, schemas))
    return spec
