"""When systems are reviewed unasked."""

from app.api.routing import Service, resource
from app.api.systems import SystemId
from app.services import review_schedules
from app.services.review_schedules import ReviewSchedule, ReviewTiming

router = resource("/systems", "Systems", writes="plan")


@router.get("/{system_id:id}/schedule")
def get_review_schedule(context: Service, system_id: SystemId) -> ReviewSchedule:
    """When the system is reviewed unasked. Until you set this, it is after each burst of new data."""
    return review_schedules.get(context, system_id)


@router.put("/{system_id:id}/schedule")
def put_review_schedule(context: Service, system_id: SystemId, timing: ReviewTiming) -> ReviewSchedule:
    """Review the system on a schedule, after new data, both or neither."""
    return review_schedules.put(context, system_id, timing)


@router.delete("/{system_id:id}/schedule", status_code=204)
def reset_review_schedule(context: Service, system_id: SystemId) -> None:
    """Go back to reviewing after each burst of new data only."""
    review_schedules.put(context, system_id, ReviewTiming())
