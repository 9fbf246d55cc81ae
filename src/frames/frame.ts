import type { Area } from '../geodesy/area.ts';
import type { Ecef } from '../geodesy/coordinates.ts';
import type { Space } from '../geodesy/space.ts';
import type { Delivery, FrameSpec, RouteSpec } from './schema.ts';
import type { Step } from './step.ts';

/** A frame file with its grids, ready to apply. */
export interface ReferenceFrame {
  readonly name: string;
  /** A digest of the file's content, its grids and the epoch. Comments and layout do not count. */
  readonly version: string;
  readonly sourceName: string;
  readonly targetName: string;
  readonly accuracy: FrameSpec['accuracy'];
  readonly delivery: Delivery;
  readonly maxShiftM: number;
  /** Of the source coordinates. Undefined unless the frame changes with time. */
  readonly epoch: number | undefined;
  /** The code page that point lists usually have where the frame is used. */
  readonly usualEncoding: string | undefined;
  /** Applies wherever none of `regions` does. */
  readonly main: Region;
  readonly regions: readonly Region[];
  /** The first is the default. */
  readonly controllers: ReadonlyMap<string, Controller>;
  /** Codes, in upper case, of the stations that have a translation or a known position. */
  readonly stationCodes: ReadonlySet<string>;
  readonly hasStationTranslations: boolean;
  readonly knownStations: KnownStations | undefined;
}

export interface Region {
  readonly name: string;
  readonly area: Area;
  readonly source: Space;
  readonly target: Space;
  readonly steps: readonly Step[];
  /** From target to source: the publisher's own way back, or else `steps` reversed. */
  readonly inverseSteps: readonly Step[];
  readonly broadcast: RouteSpec['broadcast'];
}

/** What a field controller applies by itself. */
export interface Controller {
  readonly name: string;
  readonly description: string | undefined;
  readonly steps: readonly Step[];
}

export interface KnownStations {
  /** How near a broadcast position must be to count as one of the two. */
  readonly toleranceM: number;
  /** How near it must be to count as this station at all. */
  readonly radiusM: number;
  readonly positions: readonly { readonly code: string; readonly source: Ecef; readonly target: Ecef }[];
}

export function allRegions(frame: ReferenceFrame): Region[] {
  return [frame.main, ...frame.regions];
}
