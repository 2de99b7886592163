"""Each file here is a kind of asset that a design decides. docs/new-asset.md walks through one."""

from hpsots.model.assets.kind import AssetKind
from hpsots.model.discovery import kinds_in

OTHER_ASSETS: dict[str, type[AssetKind]] = kinds_in(__name__, __path__, AssetKind)
