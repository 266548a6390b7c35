"""The OpenAPI document. The routes read their own input, so they describe it here and not in their signatures."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from halfstep import caps, methods
from halfstep.api.downloads import MEDIA_TYPES
from halfstep.api.replies import Problem
from halfstep.store.finding import LONGEST_SEARCH, SORTS
from halfstep.study.replies.contexts import Recommend
from halfstep.study.replies.predicting import Predict
from halfstep.study.specification import requests
from halfstep.study.specification.fields import NAME_PATTERN
from halfstep.study.specification.specification import Specification

_REFERENCE = "#/components/schemas/{model}"
_MODELS = (Specification, Problem, requests.Ask, requests.BatchAsk, requests.Tell, requests.Next, requests.BatchTell)
_MORE_MODELS = (
    requests.Renew,
    requests.Release,
    requests.Correct,
    requests.Patch,
    requests.Add,
    requests.Enqueue,
    Predict,
    Recommend,
)


def _parameter(name: str, place: str, description: str, **schema: Any) -> dict[str, Any]:
    return {"name": name, "in": place, "required": place == "path", "description": description, "schema": schema}


NAME = _parameter("name", "path", "The study's name.", type="string", pattern=f"^{NAME_PATTERN}$")
KEY = _parameter("Idempotency-Key", "header", "A request with the same key is a repeat.", type="string")
AFTER = _parameter("after", "query", "The `next` of the page before.", type="string")
LIMIT = _parameter("limit", "query", "The most items.", type="integer", minimum=1, maximum=caps.PAGE_ITEMS)

OF_A_LIST = (
    _parameter("search", "query", "Words of the name or the note.", type="string", maxLength=LONGEST_SEARCH),
    _parameter("status", "query", "running, paused or finished, or several with commas.", type="string"),
    _parameter("attention", "query", "Only those that need a person, or only the others.", type="boolean"),
    _parameter("method", "query", "Only those with this method.", type="string", enum=[*methods.NAMES]),
    _parameter("sort", "query", "The order. A minus turns it round.", type="string", enum=[*SORTS]),
)
OF_A_FILE = (
    _parameter("columns", "query", "For a file: what its titles mean, as JSON or as TITLE=MEANING.", type="string"),
    _parameter("context", "query", "For a file: the settings that it lacks, as JSON or as NAME=VALUE.", type="string"),
)


def formats(*others: str) -> dict[str, Any]:
    return _parameter("format", "query", "The form of the reply.", type="string", enum=["json", *others])


def _content(media_type: str, model: type[BaseModel]) -> dict[str, Any]:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}}


def takes(*parameters: dict[str, Any], body: type[BaseModel] | None = None) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    refusal = {"description": "A problem document", "content": _content("application/problem+json", Problem)}
    extra: dict[str, Any] = {"parameters": list(parameters), "responses": {"4XX": refusal, "503": refusal}}
    if body is not None:
        required = any(field.is_required() for field in body.model_fields.values())
        extra["requestBody"] = {"required": required, "content": _content("application/json", body)}
    if body in (requests.BatchTell, requests.Add):
        extra["requestBody"]["content"]["text/csv"] = {"schema": {"type": "string"}}
        extra["requestBody"]["content"][MEDIA_TYPES["xlsx"]] = {"schema": {"type": "string", "format": "binary"}}
    return extra


def complete_document(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> dict[str, Any]:
        if app.openapi_schema is None:
            schema = generate()
            models = [(model, "validation") for model in (*_MODELS, *_MORE_MODELS)]
            _, inputs = models_json_schema(models, ref_template=_REFERENCE)  # type: ignore[arg-type]
            schema["components"]["schemas"] |= inputs["$defs"]
            schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            schema["security"] = [{}, {"token": []}]
            app.openapi_schema = schema
        return app.openapi_schema

    app.openapi = document  # type: ignore[method-assign]
