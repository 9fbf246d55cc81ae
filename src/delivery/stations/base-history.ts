// The only knowledge of stations that outlives a connection: where a base was last seen, and in which frame.
import { BoundedCache } from '../../common/bounded-cache.ts';
import type { Ecef } from '../../geodesy/coordinates.ts';

/** Which of a frame's two ends a stream is in. */
export type Side = 'source' | 'target';

/** What the last verdict on a source found. */
export interface Finding {
  readonly side: Side | 'doubt';
  /** The message that it rested on, if that is one that can come later than the base. */
  readonly restsOn?: 'frame name' | 'physical station' | undefined;
  readonly position: Ecef;
}

/** A physical station that was seen in the legacy frame before a change-over. */
export interface Sighting {
  readonly source: string;
  readonly stationId: number;
  /** In the legacy frame. */
  readonly position: Ecef;
  readonly firstSeenMs: number;
  readonly lastSeenMs: number;
  /** The frame that it was last seen in. */
  readonly side: Side;
}

/** As much of the history as one mountpoint's verdicts depend on. */
export interface SourceHistory {
  readonly finding: Finding | undefined;
  /** Of every source of the upstream. */
  readonly sightings: Iterable<Sighting>;
  noteFinding(finding: Finding): void;
  noteSighting(sighting: Sighting): void;
}

const MAX_FINDINGS = 10_000;
const MAX_NETWORKS = 100;
const MAX_SIGHTINGS = 5000;

export class BaseHistory {
  readonly #findings = new BoundedCache<string, Finding>(MAX_FINDINGS);
  readonly #sightings = new BoundedCache<string, BoundedCache<string, Sighting>>(MAX_NETWORKS);

  /** A finding holds for one source at one URL. A sighting holds for the whole network, by whichever URL. */
  of(names: { network: string; url: string; source: string; legacyFrame: string }): SourceHistory {
    const findings = this.#findings;
    const key = JSON.stringify([names.url, names.source, names.legacyFrame]);
    const sightings = this.#sightings.obtain(
      JSON.stringify([names.network, names.legacyFrame]),
      () => new BoundedCache(MAX_SIGHTINGS),
    );
    return {
      get finding(): Finding | undefined {
        return findings.get(key);
      },
      sightings,
      noteFinding: (finding) => findings.set(key, finding),
      noteSighting: (sighting) => sightings.set(JSON.stringify(sighting.position), sighting),
    };
  }
}
