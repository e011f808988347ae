"""The main job with the package `generated`, run by test_generated_client.py as: URL KEY CLASS."""

import io
import sys

from generated import AuthenticatedClient, models
from generated.api.readings import import_readings
from generated.api.recommendations import change_recommendation, list_recommendations
from generated.api.remaining_life import train_model
from generated.api.systems import put_system, review_system
from generated.types import File

url, key, name = sys.argv[1:]
client = AuthenticatedClient(url, key, raise_on_unexpected_status=True, httpx_args={"trust_env": False})
levels = {f"{name}-worn": [0, 2.1, 5.2, 7.4, 10.3], f"{name}-sound": [0, 1.9]}
rows = [f"{asset},{100 * step},{level}" for asset, own in levels.items() for step, level in enumerate(own)]
file = File(io.BytesIO("\n".join(["asset,hours,wear", *rows]).encode()))
assert import_readings.sync(client=client, body=file, asset_class=name).stored == len(rows)

training = models.Training(kind=models.TrainingKind.GAMMA, asset_class=name, signal="wear", failure_threshold=10)
model = train_model.sync(client=client, body=training, prefer="wait=200").result

group = models.ScopeGroup(
    id="pair",
    required=2,
    production_cost=10,
    preventive_cost=500,
    corrective_cost=900,
    model_id=model.id,
    units=[models.ScopeUnit(id=asset) for asset in levels],
)
problem = models.ScopeProblem(groups=[group], safety_level=0.9, cycle_length=50)
assert put_system.sync(name, client=client, body=models.ScopeSystem(kind="scope", problem=problem)).id == name
review = review_system.sync(name, client=client, prefer="wait=200").result
assert isinstance(review.plan, models.ScopeResult)

(work,) = list_recommendations.sync(client=client, system_id=name).items
done = models.RecommendationChange.from_dict({"status": "done"})
print(work.asset_id, change_recommendation.sync(work.id, client=client, body=done).status)
