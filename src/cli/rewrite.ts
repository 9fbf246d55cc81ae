import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../common/errors.ts';
import { plural } from '../common/text.ts';
import { type RewriteSummary, rewriteFile } from '../delivery/files/rewrite-file.ts';
import { type OutsideArea, planShift } from '../delivery/plan.ts';
import { describeNotice } from '../delivery/stream/notices.ts';
import { typesIn } from '../rtcm/message-classes.ts';
import { openInput, print, reading, tell } from './io.ts';
import {
  epochOption,
  type FrameOptions,
  frameOption,
  gridsOption,
  loadNamedFrame,
  maxShiftOption,
  outsideAreaOption,
  stationOption,
} from './options.ts';

interface RewriteOptions extends FrameOptions {
  readonly station?: string;
  readonly maxShift?: number;
  readonly outsideArea?: OutsideArea;
  readonly passTransformations?: boolean;
  readonly pass?: number[];
}

const READ_BYTES = 512 * 1024;

export function addTo(program: Command): void {
  program
    .command('rewrite')
    .description('move the base in an RTCM 3 recording or a RINEX observation file, to standard output')
    .argument('[file]', 'the default is standard input')
    .addOption(frameOption().makeOptionMandatory())
    .addOption(stationOption())
    .addOption(maxShiftOption())
    .addOption(outsideAreaOption("for a base in a part that the frame's area leaves out"))
    .option('--pass-transformations', 'keep messages 1021-1027 and 1300-1302, which describe the old coordinates')
    .option('--pass <types>', 'keep these messages although they carry a frame, such as 4094,1057-1068', messageTypes)
    .addOption(epochOption())
    .addOption(gridsOption())
    .action(rewrite);
}

async function rewrite(path: string | undefined, options: RewriteOptions): Promise<void> {
  const plan = planShift(await loadNamedFrame(options), options);
  if (process.stdout.isTTY) throw new UsageError('the result goes to standard output: send it to a file with "> FILE"');
  const input = await openInput(path, READ_BYTES);
  const { output, summary } = rewriteFile(plan, input.bytes, (notice) => tell(describeNotice(notice)));
  await reading(input, async () => {
    for await (const bytes of output) await print(bytes);
  });
  if (summary.format === 'RINEX') return tell(`RINEX: ${plural(summary.moved, 'position')} moved`);
  tell(describeCounts(summary));
  if (summary.withheld > 0) process.exitCode = 1;
}

function messageTypes(list: string): number[] {
  const ranges = list.split(',').map(typesIn);
  if (ranges.some((types) => types.length === 0))
    throw new InvalidArgumentError('It must be message numbers or ranges.');
  return ranges.flat();
}

function describeCounts(summary: RewriteSummary): string {
  const dropped = [
    plural(summary.crcFailures, 'CRC failure'),
    plural(summary.noiseBytes, 'noise byte'),
    plural(summary.badStations, 'bad station message'),
    plural(summary.transformations, 'transformation message'),
    `${plural(summary.carryingFrame, 'message')} with a frame of its own`,
  ];
  return (
    `${plural(summary.moved, 'station message')} moved, ${plural(summary.passed, 'frame')} passed unchanged, ` +
    `${summary.withheld} withheld; dropped ${dropped.join(', ')}`
  );
}
