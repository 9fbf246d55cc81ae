// The list that `expect` names: where the caster's bases must be.
import { createReadStream } from 'node:fs';
import { answerOf, causeOf, NoAnswerError, UsageError } from '../../common/errors.ts';
import { applyFrame } from '../../frames/apply.ts';
import type { KnownStation, KnownStations, ReferenceFrame } from '../../frames/frame.ts';
import { KNOWN_STATION_RADIUS_M, KNOWN_STATION_TOLERANCE_M } from '../../frames/schema.ts';
import type { Ecef } from '../../geodesy/coordinates.ts';
import { fromMeridian, usualUnitsOf } from '../../geodesy/notation.ts';
import { asEcef } from '../../geodesy/space.ts';
import { codeInName } from '../judge/station-names.ts';

const MAX_STATIONS = 20_000;

/** A list with any bad row is refused, since that station would go unchecked. */
export async function readExpectedStations(path: string, frame: ReferenceFrame): Promise<KnownStations> {
  const { readPoints } = await import('../../formats/points/read-points.ts');
  const space = frame.main.source;
  const positions: KnownStation[] = [];
  try {
    for await (const batch of readPoints(createReadStream(path), {
      units: usualUnitsOf(space),
      readsWeights: true,
      usualEncoding: frame.usualEncoding,
    })) {
      for (const row of batch) {
        if ('problem' in row) throw new Error(`line ${row.line}: ${row.problem}`);
        if (!row.hasHeight || row.form === 'h') throw new Error(`line ${row.line} lacks one of three coordinates`);
        const source = asEcef(fromMeridian(row.point, space, 1), space);
        const moved = answerOf(
          () => applyFrame(frame, source, 'xyz', { station: codeInName(frame, row.id) }).point as Ecef,
        );
        const code = row.hasId ? row.id.toUpperCase() : `ON LINE ${row.line}`;
        const count = positions.push({
          code,
          source,
          target: moved instanceof NoAnswerError ? source : moved,
          antennaHeightM: row.antennaHeightM,
        });
        if (count > MAX_STATIONS) throw new Error(`it has more than ${MAX_STATIONS} stations`);
      }
    }
    if (positions.length === 0) throw new Error('it holds no stations');
  } catch (error) {
    throw new UsageError(`cannot use the list ${path}: ${causeOf(error)}`);
  }
  return { toleranceM: KNOWN_STATION_TOLERANCE_M, radiusM: KNOWN_STATION_RADIUS_M, positions };
}
