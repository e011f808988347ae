"""Systems and their reviews."""

from typing import Annotated

from fastapi import Body, Path, Query, Response

from app.api.routing import Service, Who, resource
from app.api.submitting import Submit, job_route
from app.services import systems
from app.services.systems import AnySystem, System
from app.wire import Id, Page, Paging

router = resource("/systems", "Systems", writes="plan")

SystemId = Annotated[Id, Path(description="Your own id for the system.")]


@router.get("")
def list_systems(context: Service, paging: Annotated[Paging, Query()]) -> Page[System]:
    """Systems in order of id."""
    return systems.find(context, paging)


@router.put("/{system_id:id}")
def put_system(
    context: Service, system_id: SystemId, system: Annotated[AnySystem, Body(discriminator="kind")]
) -> System:
    """Store a decision problem whose units are assets."""
    return systems.put(context, system_id, system)


@router.post("/{system_id:id}/reviews", **job_route(systems.REVIEW))
async def review_system(submit: Submit, system_id: SystemId) -> Response:
    """Predict from the latest readings, solve, and bring the system's recommendations up to date."""
    return await submit(systems.REVIEW, systems.ReviewRequest(system_id=system_id))


@router.get("/{system_id:id}")
def get_system(context: Service, system_id: SystemId) -> System:
    """One system."""
    return systems.get(context, system_id)


@router.delete("/{system_id:id}", status_code=204)
def delete_system(context: Service, caller: Who, system_id: SystemId) -> None:
    """Delete a system and withdraw its open recommendations. Its assets stay."""
    systems.delete(context, system_id, caller.name)
