// Which translation a base takes, in a frame that gives some stations their own.
import { kilometres } from '../../common/text.ts';
import { isNetworkSolution } from '../../ntrip/sourcetable.ts';
import { ROW_REACH_M, ROW_ROUNDING_M } from '../source/listing.ts';
import { isAwayFromRover } from '../source/station-entry.ts';
import { recogniseBase } from './known-stations.ts';
import { codesAt, distanceFromRowM, ownCode } from './station-names.ts';
import type { Subject } from './subject.ts';

export interface Choice {
  /** Undefined for the network's translation. */
  readonly station?: string | undefined;
  readonly why: string;
  readonly warning?: string;
}

/** By the base's position wherever there is one to go by, so that it does not matter which mountpoint reached it. */
export function chooseStation(subject: Subject): Choice {
  const { plan, base } = subject;
  const known = recogniseBase(subject);
  if (known) return { station: known.code, why: `the base is recognised as ${known.code} by its position` };
  if (plan.kind === 'shift' && plan.station)
    return { station: plan.station, why: 'the station is stated in the settings' };
  if (!plan.frame.hasStationTranslations) return { why: 'the frame has no table of stations' };
  if (base.value.isComputed) return { why: 'the base is a virtual station' };
  return subject.mayBeVirtual ? chooseInNetwork(subject) : chooseSingleBase(subject);
}

/** Casters list nearest-base and master-station streams as networks too. Their base is not made at the rover. */
function chooseInNetwork(subject: Subject): Choice {
  const { base, source } = subject;
  const [station, rival] = isAwayFromRover(base) ? codesAt(subject, base.value.position, ROW_ROUNDING_M) : [];
  if (station && !rival) return atRowOf(station);
  return {
    why: isNetworkSolution(source.row)
      ? 'the sourcetable lists the stream as a network solution'
      : 'message 1032 shows that the base is a virtual station',
  };
}

function chooseSingleBase(subject: Subject): Choice {
  const { base, source, name } = subject;
  const { position } = base.value;
  const named = ownCode(subject);
  const codes = codesAt(subject, position, ROW_REACH_M);
  const awayM = named && !codes.includes(named) ? distanceFromRowM(subject, named, position) : undefined;
  if (named && awayM === undefined) {
    return { station: named, why: `${name} is a single base${source.row ? '' : ', going by its name alone'}` };
  }

  const warning = awayM
    ? `the base of ${name} is ${kilometres(awayM)} from the row of ${named}, so it is not that station`
    : undefined;
  const [station, rival] = codes;
  if (station && !rival) return { ...atRowOf(station), warning };
  if (rival) {
    const why = `the sourcetable places ${codes.slice(0, 3).join(' and ')} at the base`;
    return { why, warning: `${why}, so it takes the network translation unless "station" says which it is` };
  }
  return {
    why: warning ?? (name ? `the frame lists no station for ${name}` : 'no station is named'),
    warning,
  };
}

function atRowOf(station: string): Choice {
  return { station, why: `the sourcetable places ${station} at the base` };
}
