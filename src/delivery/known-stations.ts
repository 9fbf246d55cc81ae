import type { KnownStations } from '../frames/frame.ts';
import { add, distance, type Ecef } from '../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../geodesy/ellipsoid.ts';
import { fromEnu } from '../geodesy/horizon.ts';

export interface Recognition {
  readonly code: string;
  /** The frame that the broadcast coordinates are in. */
  readonly frame: 'source' | 'target' | 'neither';
  readonly fromSourceM: number;
  readonly fromTargetM: number;
}

/**
 * The known station at this position; else the one that the stream is named after, however far off it is. A list may
 * give the antenna or the marker below it, so both are tried.
 */
export function recognise(
  known: KnownStations,
  antenna: { readonly position: Ecef; readonly antennaHeightM: number },
  namedCode: string | undefined,
): Recognition | undefined {
  const { position, antennaHeightM } = antenna;
  const marker = add(position, fromEnu({ eastM: 0, northM: 0, upM: -antennaHeightM }, toGeodetic(position, GRS80)));
  const from = (listed: Ecef): number => Math.min(distance(position, listed), distance(marker, listed));
  const nearness = ({ fromSourceM, fromTargetM }: Omit<Recognition, 'frame'>): number =>
    Math.min(fromSourceM, fromTargetM);

  const all = known.positions.map(({ code, source, target }) => ({
    code,
    fromSourceM: from(source),
    fromTargetM: from(target),
  }));
  const [nearest] = all
    .filter((station) => nearness(station) <= known.radiusM)
    .sort((a, b) => nearness(a) - nearness(b));
  const station = nearest ?? all.find(({ code }) => code === namedCode);
  if (!station) return undefined;
  if (nearness(station) > known.toleranceM) return { ...station, frame: 'neither' };
  return { ...station, frame: station.fromSourceM <= station.fromTargetM ? 'source' : 'target' };
}
