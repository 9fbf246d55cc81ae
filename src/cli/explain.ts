import { answerOf, NoAnswerError } from '../common/errors.ts';
import { fixed, printable } from '../common/text.ts';
import { type ApplyOptions, applyFrame, regionOf, startSpace } from '../frames/apply.ts';
import type { ReferenceFrame } from '../frames/frame.ts';
import type { Point } from '../geodesy/coordinates.ts';
import { asEcef, asGeodetic, asProjected, type Space } from '../geodesy/space.ts';
import { indented } from './io.ts';

/** One point's way through the frame, in every form after every step, to lay beside a publication's example. */
export function explain(frame: ReferenceFrame, id: string, start: Point, options: ApplyOptions): string[] {
  const { inverse = false } = options;
  const region = options.region ?? regionOf(frame, start, inverse);
  const [from, to] = inverse ? [frame.targetName, frame.sourceName] : [frame.sourceName, frame.targetName];
  const lines = [
    `${printable(id)}: ${from} to ${to}${region === frame.main ? '' : `, in ${region.name}`}`,
    `  Start, in ${from}`,
  ];
  let details: string[] = [];
  let number = 0;
  const outcome = answerOf(() => {
    lines.push(...indented(everyForm(start, startSpace(region, inverse)), 7));
    return applyFrame(frame, start, 'llh', {
      ...options,
      onDetail: (detail) => details.push(detail),
      onStep({ description: [title, ...parameters], output }, point): void {
        lines.push(`  ${++number}. ${title}`, ...indented([...parameters, ...details, ...everyForm(point, output)], 7));
        details = [];
      },
    });
  });
  return outcome instanceof NoAnswerError ? [...lines, `  ${number + 1}. No answer: ${outcome.message}`] : lines;
}

function everyForm(point: Point, space: Space): string[] {
  const { x, y, z } = asEcef(point, space);
  const { latDeg, lonDeg, heightM } = asGeodetic(point, space);
  const plane = space.projection && answerOf(() => asProjected(point, space));
  return [
    `= X ${fixed(x, 4)}  Y ${fixed(y, 4)}  Z ${fixed(z, 4)}`,
    `= lat ${sexagesimal(latDeg)}  lon ${sexagesimal(lonDeg)}  h ${fixed(heightM, 4)}`,
    ...(plane && 'eastM' in plane ? [`= E ${fixed(plane.eastM, 4)}  N ${fixed(plane.northM, 4)}`] : []),
  ];
}

function sexagesimal(angleDeg: number): string {
  const seconds = Math.round(Math.abs(angleDeg) * 3600e5) / 1e5;
  const minutes = String(Math.floor(seconds / 60) % 60).padStart(2, '0');
  return `${angleDeg < 0 ? '-' : ''}${Math.floor(seconds / 3600)}°${minutes}'${(seconds % 60).toFixed(5).padStart(8, '0')}"`;
}
