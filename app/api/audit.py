"""The audit trail."""

from typing import Annotated

from fastapi import Query

from app.api.recommendations import RecommendationId
from app.api.routing import Service, resource
from app.services import audit
from app.services.audit import AuditEntry, AuditQuery
from app.wire import Page

router = resource("", "Recommendations", writes="admin")


@router.get("/recommendations/{recommendation_id:id}/changes")
def list_recommendation_changes(
    context: Service, recommendation_id: RecommendationId, query: Annotated[AuditQuery, Query()]
) -> Page[AuditEntry]:
    """Who changed this recommendation, when and how, oldest first."""
    return audit.find(context, query, recommendation_id)


@router.get("/audit")
def list_changes(context: Service, query: Annotated[AuditQuery, Query()]) -> Page[AuditEntry]:
    """The changes to all recommendations, oldest first."""
    return audit.find(context, query)
