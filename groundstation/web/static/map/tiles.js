// The picture under the map, from the station's MBTiles file or from a tile server.

import { tryToGet } from "../data/api.js";
import { GridLayer, tileLayer } from "../leaflet.js";

export const MAX_ZOOM = 20;
const TILE_PIXELS = 256;

// An <img> cannot carry the token, so the station's own tiles are fetched and painted.
const StationTiles = GridLayer.extend({
  createTile({ z, x, y }, done) {
    const tile = Object.assign(document.createElement("canvas"), { width: TILE_PIXELS, height: TILE_PIXELS });
    paintTile(tile, `map/${z}/${x}/${y}`).then(() => done(null, tile), done);
    return tile;
  },
});

let shown = null;
let layer = null;

async function paintTile(tile, path) {
  const image = await tryToGet(path, { read: "blob" });
  if (!image?.size) return;
  const bitmap = await createImageBitmap(image);
  tile.getContext("2d").drawImage(bitmap, 0, 0, TILE_PIXELS, TILE_PIXELS);
  bitmap.close();
}

/** Returns why there are no tiles, if there should be. */
export function showTiles(map, description) {
  if (description !== shown) {
    shown = description;
    layer?.remove();
    // Below its lowest zoom, a file would be asked for thousands of tiles at once.
    const zooms = { minZoom: description.min_zoom, maxNativeZoom: description.max_zoom, maxZoom: MAX_ZOOM };
    if (description.source === "mbtiles") layer = new StationTiles(zooms).addTo(map);
    else if (description.source === "url") layer = tileLayer(description.tile_url, zooms).addTo(map);
  }
  return description?.problem;
}
