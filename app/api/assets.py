"""Assets."""

from typing import Annotated

from fastapi import Path, Query

from app.api.routing import Service, needs, resource
from app.services import assets, events
from app.services.assets import Asset, AssetFields, AssetQuery
from app.wire import Id, Page

router = resource("/assets", "Assets", writes="ingest")

AssetId = Annotated[Id, Path(description="Your own id for the asset.")]


@router.get("")
def list_assets(context: Service, query: Annotated[AssetQuery, Query()]) -> Page[Asset]:
    """Assets in order of id."""
    return assets.find(context, query)


@router.get("/{asset_id:id}/lives")
def list_lives(context: Service, asset_id: AssetId) -> Page[events.LifeSummary]:
    """The asset's lives as its events cut them, oldest first."""
    return events.lives_of(context, asset_id)


@router.put("/{asset_id:id}")
def put_asset(context: Service, asset_id: AssetId, fields: AssetFields) -> Asset:
    """Create an asset, or replace its class, name and site. Its readings and events stay."""
    return assets.put(context, asset_id, fields)


@router.get("/{asset_id:id}")
def get_asset(context: Service, asset_id: AssetId) -> Asset:
    """One asset."""
    return assets.get(context, asset_id)


@router.delete("/{asset_id:id}", status_code=204, openapi_extra=needs("admin"))
def delete_asset(context: Service, asset_id: AssetId) -> None:
    """Delete an asset with its readings and events. One that is part of a system is refused."""
    assets.delete(context, asset_id)
