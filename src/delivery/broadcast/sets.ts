import { BoundedCache } from '../../common/bounded-cache.ts';
import { answerOf, NoAnswerError, UsageError } from '../../common/errors.ts';
import { regionOf } from '../../frames/apply.ts';
import { allRegions, type ReferenceFrame, type Region } from '../../frames/frame.ts';
import { samplesOf } from '../../geodesy/area.ts';
import { ARCSEC_PER_DEGREE, type Geodetic } from '../../geodesy/coordinates.ts';
import { FieldError } from '../../rtcm/layout.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';
import { modifiedJulianDay } from '../../rtcm/text-message.ts';
import { type Cell, encodeCell } from './residual-cell.ts';
import { type BroadcastSystem, broadcastSystem, type CompanionBits, type GridLookup } from './system.ts';

/** 1021 or 1022, then 1023, then the projection if RTCM can say it. */
export interface MessageSet {
  readonly system: BroadcastSystem;
  readonly cell: Cell;
  readonly messages: readonly RtcmMessage[];
  readonly errorM: number;
}

/** Each cell is a quarter of the one before, so every rover in a cell comes to the same choice. */
const SPACINGS_ARCSEC = [64, 32, 16, 8, 4, 2];
const GOOD_ENOUGH_M = 0.0025;
/** Below this, a receiver that reads the grid the other way would be off its nodes: shrink further only to fit. */
const FINEST_FOR_ACCURACY_ARCSEC = 16;
/** About 10 MB. */
const CACHED_CELLS = 20_000;
const TOO_LARGE = 'outside the range of message 1023';
const REMEDY = 'narrow the frame\'s "area", or name a closer Helmert step under "broadcast"';

/** The transformation messages for any position in one frame, shared by all the rovers in a cell. */
export class BroadcastSets {
  readonly #systems: ReadonlyMap<Region, BroadcastSystem>;
  /** A string is the reason why a cell cannot be sent. */
  readonly #cells = new BoundedCache<string, MessageSet | string>(CACHED_CELLS);

  /** Throws UsageError if the frame cannot be broadcast anywhere. */
  constructor(
    private readonly frame: ReferenceFrame,
    readonly lookup: GridLookup,
    companionBits: CompanionBits,
  ) {
    this.#systems = new Map(
      allRegions(frame).map((region) => [region, broadcastSystem(frame, region, lookup, companionBits)]),
    );
    const trials = samplesOf(frame.main.area, 3).map((sample) => answerOf(() => this.at(sample, 0)));
    const tooLarge = trials.find((trial) => trial instanceof NoAnswerError && trial.message.startsWith(TOO_LARGE));
    if (tooLarge instanceof NoAnswerError && trials.every((trial) => trial instanceof NoAnswerError)) {
      throw new UsageError(`${frame.name} is ${tooLarge.message}`);
    }
  }

  /** What the frame's main region sends. */
  get messageTypes(): number[] {
    const { helmertMessage, projectionMessage } = this.#systems.get(this.frame.main) as BroadcastSystem;
    return [messageType(helmertMessage), 1023, ...(projectionMessage ? [messageType(projectionMessage)] : [])];
  }

  /**
   * Throws NoAnswerError if not even the smallest cell around the position can be sent. Returns `previous` itself
   * while that is the set for the position.
   */
  at(position: Geodetic, dateMs: number, epoch = this.frame.epoch, previous?: MessageSet): MessageSet {
    const system = this.#systems.get(regionOf(this.frame, position)) as BroadcastSystem;
    const { latDeg, lonDeg } = this.lookup === 'target' ? system.receiver.forward(position) : position;
    const cellOf = (spacingArcsec: number): Cell => {
      const middle = (angleDeg: number): number =>
        (Math.floor((angleDeg * ARCSEC_PER_DEGREE) / spacingArcsec) + 0.5) * spacingArcsec;
      return {
        latArcsec: middle(latDeg),
        lonArcsec: middle(lonDeg),
        spacingArcsec,
        lookup: this.lookup,
        heightM: position.heightM,
        modifiedJulianDay: modifiedJulianDay(dateMs),
        epoch,
      };
    };
    if (previous?.system === system && isSameCell(previous.cell, cellOf(previous.cell.spacingArcsec))) return previous;
    let why = '';
    for (const spacingArcsec of SPACINGS_ARCSEC) {
      const cell = cellOf(spacingArcsec);
      const key = `${system.region.name} ${Object.values(cell).join(' ')}`;
      const set = this.#cells.obtain(key, () => makeSet(system, cell));
      if (typeof set === 'string') why = set;
      else if (set.errorM <= GOOD_ENOUGH_M || spacingArcsec <= FINEST_FOR_ACCURACY_ARCSEC) return set;
    }
    throw new NoAnswerError(why);
  }
}

function isSameCell(a: Cell, b: Cell): boolean {
  const isSamePlace = a.latArcsec === b.latArcsec && a.lonArcsec === b.lonArcsec && a.heightM === b.heightM;
  return isSamePlace && a.modifiedJulianDay === b.modifiedJulianDay && a.epoch === b.epoch;
}

function makeSet(system: BroadcastSystem, cell: Cell): MessageSet | string {
  try {
    const { message, errorM } = encodeCell(system, cell);
    const { helmertMessage, projectionMessage } = system;
    return {
      system,
      cell,
      errorM,
      messages: [helmertMessage, message, ...(projectionMessage ? [projectionMessage] : [])],
    };
  } catch (error) {
    if (error instanceof NoAnswerError) return error.message;
    if (error instanceof FieldError) return `${TOO_LARGE}: a residual of ${error.message}; ${REMEDY}`;
    throw error;
  }
}
