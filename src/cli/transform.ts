import { type Command, Option } from 'commander';
import { answerOf, NoAnswerError, UsageError } from '../common/errors.ts';
import { plural, printable } from '../common/text.ts';
import type { Bytes } from '../formats/bytes.ts';
import { BadRows } from '../formats/points/bad-rows.ts';
import { COORDINATE_COLUMNS } from '../formats/points/columns.ts';
import type { Heading } from '../formats/points/headings.ts';
import type { BadRow, ListedPoint } from '../formats/points/listed-point.ts';
import { type ListOptions, readPoints } from '../formats/points/read-points.ts';
import { csvHeader, csvRow } from '../formats/points/write-points.ts';
import { type ApplyOptions, applyFrame, isInRegion, regionNamed, startSpace, stationNamed } from '../frames/apply.ts';
import { allRegions, givesPhysicalHeights, type ReferenceFrame } from '../frames/frame.ts';
import { exceptionAt } from '../geodesy/area.ts';
import type { Point } from '../geodesy/coordinates.ts';
import { asWritten, describeNotation, fromMeridian, usualUnitsOf } from '../geodesy/notation.ts';
import { asGeodetic, POINT_FORMS, type PointForm } from '../geodesy/space.ts';
import { explain } from './explain.ts';
import { drainMessages, type Input, openInput, print, reading, tell } from './io.ts';
import {
  anglesOption,
  columnsOption,
  encodingOption,
  epochOption,
  type FrameOptions,
  frameOption,
  gridsOption,
  loadNamedFrame,
  stationOption,
} from './options.ts';
import { Progress } from './progress.ts';

interface TransformOptions extends FrameOptions {
  readonly from: PointForm;
  readonly to: PointForm;
  readonly inverse?: boolean;
  readonly station?: string;
  readonly region?: string;
  readonly explain?: boolean;
  readonly positive?: boolean;
  readonly encoding?: string;
  readonly columns?: Heading[];
  readonly angles?: ListOptions['angles'];
  readonly keep?: boolean;
}

const SAME_EPOCH_YEARS = 0.1;

export function addTo(program: Command): void {
  const form = (flag: string, help: string): Option =>
    new Option(`${flag} <form>`, help).choices(POINT_FORMS).makeOptionMandatory();
  program
    .command('transform')
    .description('transform a list of points, and print it as CSV')
    .argument('[file]', 'the default is standard input')
    .addOption(frameOption().makeOptionMandatory())
    .addOption(form('--from', 'what the list holds: Earth-centred, geographic or projected coordinates'))
    .addOption(form('--to', 'what to print'))
    .option('--inverse', 'from the legacy frame back to that of the network')
    .addOption(stationOption())
    .option('--explain', 'print every step for each point, instead of CSV')
    .option('--positive', 'print Krovak coordinates as positive Y, X')
    .option('--region <name>', 'use this region of the frame, or "main", wherever a point lies')
    .addOption(columnsOption('--columns'))
    .addOption(anglesOption())
    .addOption(new Option('--keep', "append the list's other columns, such as codes").conflicts('explain'))
    .addOption(encodingOption())
    .addOption(epochOption())
    .addOption(gridsOption())
    .action(transform);
}

async function transform(path: string | undefined, options: TransformOptions): Promise<void> {
  const frame = await loadNamedFrame(options);
  if (options.angles && options.from !== 'llh') throw new UsageError('--angles is for --from llh');
  const converter = new RowConverter(frame, options);
  const input = await openInput(path);
  const progress = new Progress();
  const { counted, percent } = metered(input);
  const list = readPoints(counted, {
    form: options.from,
    columns: options.columns,
    encoding: options.encoding,
    usualEncoding: frame.usualEncoding,
    writtenPositive: startSpace(frame.main, Boolean(options.inverse)).projection?.writtenPositive,
    isWestern: frame.main.area.east <= 0,
    angles: options.angles,
    units: usualUnitsOf(startSpace(frame.main, Boolean(options.inverse))),
    heights: givesPhysicalHeights(frame.main) ? (options.inverse ? 'physical' : 'ellipsoidal') : undefined,
    onNote: (note) => tell(`note: ${note}`),
    onWarning: (warning) => tell(`warning: ${warning}`),
    onEpochs: (first, last) => checkEpochs(frame, options, first, last),
    onOtherColumns: options.keep ? (headings) => converter.keep(headings) : undefined,
  });
  let rows = 0;
  await reading(input, async () => {
    for await (const batch of list) {
      const header = rows === 0 && batch.length > 0 ? converter.header : '';
      await print(header + batch.map((row) => converter.convert(row)).join(''));
      await drainMessages();
      rows += batch.length;
      if (!process.stdout.isTTY) progress.show(`${plural(rows, 'point')}${percent()}`);
    }
    if (rows === 0) throw new Error('it holds no points');
  }).finally(() => progress.clear());
  if (converter.outsideArea > 1) tell(`note: ${converter.outsideArea} rows in all lie beyond that area`);
  if (converter.failures.count > 0)
    throw new Error(`${converter.failures.count} of ${plural(rows, 'row')} could not be transformed`);
}

/** A file that dates its points outranks the frame's epoch, though not the user's. */
function checkEpochs(frame: ReferenceFrame, { epoch, inverse }: TransformOptions, first: number, last: number): void {
  const own = frame.epoch;
  if (own === undefined || epoch !== undefined || inverse || Math.max(own - first, last - own) <= SAME_EPOCH_YEARS)
    return;
  throw new UsageError(`the list is at the epoch ${last}, and ${frame.name} is set for ${own}: give --epoch`);
}

/** Turns each row into output, or says why not. */
class RowConverter {
  readonly failures = new BadRows(tell);
  #otherHeadings: readonly string[] = [];
  outsideArea = 0;
  readonly #apply: ApplyOptions;
  readonly #said = new Set<string>();

  constructor(
    private readonly frame: ReferenceFrame,
    private readonly options: TransformOptions,
  ) {
    const { inverse = false, station, region, from, to, positive } = options;
    this.#apply = {
      inverse,
      station: station === undefined ? undefined : stationNamed(frame, station),
      region: region === undefined ? undefined : regionNamed(frame, region),
    };
    const [start, end] = [startSpace(frame.main, inverse), startSpace(frame.main, !inverse)];
    for (const [flag, form, space] of [
      ['--from', from, start],
      ['--to', to, end],
    ] as const) {
      if (form !== 'enh' || space.projection) continue;
      const side = space === frame.main.source ? frame.sourceName : frame.targetName;
      const hint = flag === '--from' && end.projection ? '; to go the other way, add or drop --inverse' : '';
      throw new UsageError(`${flag} enh needs a projection, and ${frame.name} has none for ${side}${hint}`);
    }
    for (const [side, notation] of [
      ['the list', describeNotation(from, start)],
      ['the output', describeNotation(to, end)],
    ]) {
      if (notation) tell(`note: in ${side}, ${notation}`);
    }
    if (positive && !(to === 'enh' && end.projection?.writtenPositive)) {
      throw new UsageError('--positive is for --to enh in the Krovak projection');
    }
  }

  get header(): string {
    if (this.options.explain) return '';
    return csvHeader(
      this.options.positive ? ['y', 'x', 'h'] : COORDINATE_COLUMNS[this.options.to],
      this.#otherHeadings,
    );
  }

  keep(headings: readonly string[]): void {
    this.#otherHeadings = headings;
  }

  convert(row: ListedPoint | BadRow): string {
    this.failures.noteRead(!('problem' in row));
    if ('problem' in row) return this.#fail(row, row.problem);
    const { frame, options } = this;
    const start = fromMeridian(row.point, startSpace(frame.main, Boolean(options.inverse)), 1);
    const applied = answerOf(() => applyFrame(frame, start, options.to, this.#apply));
    const isLost = applied instanceof NoAnswerError || !applied.isInsideArea;
    if (isLost && this.#looksSwapped(start)) {
      return this.#fail(
        row,
        `the point is outside the area of ${frame.name}, but inside it with its two axes swapped: check the order of the columns, or name it with --columns`,
      );
    }
    const explained = options.explain ? `${explain(frame, row.id, start, this.#apply).join('\n')}\n\n` : '';
    if (applied instanceof NoAnswerError) return explained + this.#fail(row, applied.message);

    const leftOut = isLost ? this.#exceptionAt(start) : '';
    if (isLost && this.outsideArea++ === 0)
      tell(`warning: line ${row.line} is outside the area of ${frame.name}${leftOut}, which is applied all the same`);
    if (!row.hasHeight)
      this.#once(
        'height',
        `note: line ${row.line} has no height, so 0 is taken${options.to === 'xyz' ? '' : ' and none is printed'}`,
      );
    if (options.from === 'enh' && applied.region !== frame.main && !options.region) {
      this.#once(
        'region',
        `note: line ${row.line} is read in the projection of ${applied.region.name}; --region main reads it in the usual one`,
      );
    }
    const written = asWritten(applied.point, startSpace(applied.region, !options.inverse));
    return explained || csvRow(row.id, options.positive ? positive(written) : written, row.hasHeight, row.others);
  }

  #exceptionAt(point: Point): string {
    const { main } = this.frame;
    const name = exceptionAt(main.area, asGeodetic(point, startSpace(main, Boolean(this.options.inverse))))?.name;
    return name ? ` (it leaves out ${printable(name)})` : '';
  }

  #looksSwapped(point: Point): boolean {
    let swapped: Point;
    if ('x' in point) swapped = { ...point, x: point.y, y: point.x };
    else if ('latDeg' in point) swapped = { ...point, latDeg: point.lonDeg, lonDeg: point.latDeg };
    else swapped = { ...point, eastM: point.northM, northM: point.eastM };
    const isInside = (candidate: Point): boolean =>
      allRegions(this.frame).some((region) => isInRegion(region, candidate, Boolean(this.options.inverse)));
    return isInside(swapped) && !isInside(point);
  }

  #fail(row: ListedPoint | BadRow, problem: string): string {
    this.failures.add(`line ${row.line}${'id' in row ? ` (${printable(row.id, 40)})` : ''}: ${problem}`);
    return '';
  }

  #once(topic: string, message: string): void {
    if (!this.#said.has(topic)) tell(`${message} (said once)`);
    this.#said.add(topic);
  }
}

function positive(point: Point): Point {
  return 'eastM' in point ? { ...point, eastM: -point.eastM, northM: -point.northM } : point;
}

function metered({ bytes, size }: Input): { counted: Bytes; percent(): string } {
  let read = 0;
  async function* counted(): Bytes {
    for await (const chunk of bytes) {
      read += chunk.length;
      yield chunk;
    }
  }
  return { counted: counted(), percent: () => (size ? `, ${Math.floor((100 * read) / size)}%` : '') };
}
