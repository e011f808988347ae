"""Recommendations."""

from typing import Annotated

from fastapi import Path, Query

from app.api.routing import Service, Who, resource
from app.services import recommendations
from app.services.recommendations import Recommendation, RecommendationChange, RecommendationQuery
from app.wire import Id, Page

router = resource("/recommendations", "Recommendations", writes="plan")

RecommendationId = Annotated[Id, Path(description="The recommendation's id.")]


@router.get("")
def list_recommendations(context: Service, query: Annotated[RecommendationQuery, Query()]) -> Page[Recommendation]:
    """Recommendations in order of their last change."""
    return recommendations.find(context, query)


@router.get("/{recommendation_id:id}")
def get_recommendation(context: Service, recommendation_id: RecommendationId) -> Recommendation:
    """One recommendation."""
    return recommendations.get(context, recommendation_id)


@router.patch("/{recommendation_id:id}")
def change_recommendation(
    context: Service, caller: Who, recommendation_id: RecommendationId, change: RecommendationChange
) -> Recommendation:
    """Accept, reject or complete a recommendation, or note your work order's number on it."""
    return recommendations.change(context, recommendation_id, change, caller.name)
