import type { Bytes } from '../../formats/bytes.ts';
import type { Ecef } from '../../geodesy/coordinates.ts';
import { FormatSniffer } from '../../rtcm/foreign-format.ts';
import { isTransformation, readFrameName } from '../../rtcm/frame-names.ts';
import { Framer, type FramingCounts } from '../../rtcm/framer.ts';
import { messageType, messageTypeAt, type RtcmMessage } from '../../rtcm/message.ts';
import { classOf, classOfType } from '../../rtcm/message-classes.ts';
import { PHYSICAL_STATION, readStation } from '../../rtcm/station.ts';
import { judge, SSR_ALONE } from '../judge/judge.ts';
import { sideNamed } from '../judge/named-frame.ts';
import type { Verdict, Waiting, Withhold } from '../judge/verdict.ts';
import type { ShiftPlan } from '../plan.ts';
import { StationBook } from '../stations/station-book.ts';
import type { Reporter } from '../stream/notices.ts';
import { type RewriteCounts, remarkOn, servedStation, whyDropped } from '../stream/sorting.ts';
import { judgeAlone } from './judge-alone.ts';

const NOTHING: Buffer = Buffer.alloc(0);

export async function* rewriteRecording(
  plan: ShiftPlan,
  input: Bytes,
  counts: RewriteCounts & FramingCounts,
  reporter: Reporter,
): Bytes {
  const framer = new Framer(counts);
  const sniffer = new FormatSniffer();
  const rewriter = new RecordingRewriter(plan, counts, reporter);
  for await (const chunk of input) {
    framer.scan(chunk, (bytes, start, end) => rewriter.add(bytes, start, end));
    const output = rewriter.take();
    if (output.length > 0) yield output;
    if (rewriter.hasMessages) continue;
    sniffer.add(chunk);
    if (sniffer.identifyAsItGrows()?.isCorrections) break;
  }
  for (const message of framer.end()) rewriter.add(message, 0, message.length);
  if (!rewriter.hasMessages) throw new Error(`it is ${sniffer.describe()}`);
  const last = rewriter.take();
  if (last.length > 0) yield last;
  if (rewriter.isSsrAlone) throw new Error(SSR_ALONE);
}

/** The judge and the table of a served stream, with no gate: a file loses no observation. */
class RecordingRewriter {
  hasMessages = false;
  #hasObservations = false;
  readonly #book = new StationBook();
  #output: Buffer[] = [];
  /** Observations and ephemerides that follow one another are most of a file, and are copied in one piece. */
  #run: { readonly bytes: Buffer; readonly start: number; end: number } | undefined;
  /** Where in the output the station messages stand that wait for whatever else this read says of their frame. */
  #unjudged: number[] = [];
  /** The last base that was shifted with no name or 1032 to go by. One of those may yet show that it was wrong. */
  #assumed: Ecef | undefined;

  constructor(
    private readonly plan: ShiftPlan,
    private readonly counts: RewriteCounts,
    private readonly reporter: Reporter,
  ) {}

  get isSsrAlone(): boolean {
    const { ssr, stations } = this.#book;
    const isDropped = ssr.size > 0 && ![...ssr.keys()].some((type) => this.plan.passedTypes.has(type));
    return isDropped && stations.size === 0 && !this.#hasObservations;
  }

  add(bytes: Buffer, start: number, end: number): void {
    const messageClass = classOfType(messageTypeAt(bytes, start, end));
    this.hasMessages = true;
    this.#hasObservations ||= messageClass === 'observation';
    if (messageClass !== 'observation' && messageClass !== 'ephemeris') {
      this.#endRun();
      this.#read(bytes.subarray(start, end));
      return;
    }
    this.counts.passed++;
    if (this.#run?.bytes !== bytes || this.#run.end !== start) this.#endRun();
    this.#run ??= { bytes, start, end };
    this.#run.end = end;
  }

  take(): Buffer {
    this.#endRun();
    this.#judge();
    return Buffer.concat(this.#output.splice(0));
  }

  #endRun(): void {
    if (this.#run) this.#output.push(this.#run.bytes.subarray(this.#run.start, this.#run.end));
    this.#run = undefined;
  }

  #read(message: RtcmMessage): void {
    if (this.#book.isContradictedBy(message)) this.#judge();
    this.#book.note([message], 0);
    const messageClass = classOf(message);
    const dropped = this.#namesTarget(message) ? undefined : whyDropped(message, messageClass, this.plan);
    const remark = dropped && remarkOn(messageType(message), messageClass, dropped);
    if (remark) this.reporter.warn(remark);
    if (messageClass === 'station') this.#unjudged.push(this.#output.length);
    else this.counts[dropped ?? 'passed']++;
    if (!dropped) this.#output.push(message);
  }

  #judge(): void {
    const verdicts = new Map<number, Verdict>();
    for (const entry of this.#book.stations.values()) {
      const verdict = judge(this.#book, entry, this.plan, {}, 0);
      this.#checkAssumption(verdict);
      this.reporter.report(entry.id, verdict, false);
      verdicts.set(entry.id, verdict);
    }
    if (this.#assumed) this.#checkAssumption(judgeAlone(this.plan, this.#assumed, { book: this.#book }));
    for (const index of this.#unjudged.splice(0)) {
      const message = this.#output[index] as RtcmMessage;
      this.#output[index] = this.#station(message, verdicts.get(this.#book.stationOf(message)));
    }
  }

  #station(message: RtcmMessage, ofBase: Verdict | undefined): Buffer {
    const station = readStation(message);
    const isLone = station?.type === PHYSICAL_STATION && servedStation(message, ofBase) === 'unproven';
    const alone = isLone ? judgeAlone(this.plan, station.position, { book: this.#book }) : undefined;
    const verdict = alone?.kind === 'serve' ? { ...alone, physical: alone.base } : (alone ?? ofBase);
    const outcome = servedStation(message, verdict);
    if (typeof outcome === 'object') {
      this.counts[outcome === message ? 'passed' : 'moved']++;
      if (verdict?.kind === 'serve' && outcome !== message && !verdict.finding?.restsOn)
        this.#assumed = verdict.base.before;
      return outcome;
    }
    // A file has no later chance to send a station that is still unproven.
    this.counts[outcome === 'unproven' ? 'withheld' : outcome]++;
    const why =
      verdict?.kind === 'waiting' || alone?.kind === 'withhold' ? (verdict as Waiting | Withhold).why : undefined;
    const remark = remarkOn(messageType(message), 'station', outcome) ?? (why && `withholding a station: ${why}`);
    if (remark) this.reporter.warn(remark);
    return NOTHING;
  }

  /** A message that names the target is true of the output too, and keeps a second run from shifting it. */
  #namesTarget(message: RtcmMessage): boolean {
    const name = readFrameName(message);
    return name !== undefined && !isTransformation(name.type) && sideNamed(name, this.plan.frame) === 'target';
  }

  /** What has been written cannot be taken back, so the run must fail. */
  #checkAssumption(verdict: Verdict): void {
    const { finding } = verdict;
    const isContrary =
      (finding?.restsOn && finding.side !== 'source') ||
      (verdict.kind === 'withhold' && verdict.refusal === 'transformed');
    if (!this.#assumed || !isContrary) return;
    const why = verdict.kind === 'serve' ? verdict.base.why : verdict.why;
    throw new Error(`${why}, but only after a base had been shifted: do not use the output`);
  }
}
