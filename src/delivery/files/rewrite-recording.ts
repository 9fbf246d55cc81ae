import type { Bytes } from '../../formats/bytes.ts';
import type { Ecef } from '../../geodesy/coordinates.ts';
import { FormatSniffer } from '../../rtcm/foreign-format.ts';
import { isTransformation, readFrameName } from '../../rtcm/frame-names.ts';
import { Framer, type FramingCounts } from '../../rtcm/framer.ts';
import { type Messages, messageEndAt, messageType, messageTypeAt, type RtcmMessage } from '../../rtcm/message.ts';
import { classOf, classOfType } from '../../rtcm/message-classes.ts';
import { PHYSICAL_STATION, readStation } from '../../rtcm/station.ts';
import { judge, SSR_ALONE } from '../judge/judge.ts';
import { sideNamed } from '../judge/named-frame.ts';
import { Survey } from '../judge/survey.ts';
import type { Verdict, Waiting, Withhold } from '../judge/verdict.ts';
import type { ShiftPlan } from '../plan.ts';
import { Source } from '../source/source.ts';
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
    rewriter.add(framer.scan(chunk));
    const output = rewriter.take();
    if (output.length > 0) yield output;
    if (rewriter.hasMessages) continue;
    sniffer.add(chunk);
    if (sniffer.identifyAsItGrows()?.isCorrections) break;
  }
  for (const message of framer.end()) rewriter.add(message);
  if (!rewriter.hasMessages) throw new Error(`it is ${sniffer.describe()}`);
  const last = rewriter.take();
  if (last.length > 0) yield last;
  if (rewriter.isSsrAlone) throw new Error(SSR_ALONE);
}

/** The judge and the table of a served stream, with no gate: a file loses no observation. */
class RecordingRewriter {
  hasMessages = false;
  #hasObservations = false;
  /** A file has no clock. Its messages are a microsecond apart, so that they have an order and no wait runs out. */
  #timeMs = 0;
  readonly #source = new Source(undefined, { now: () => this.#timeMs, date: () => this.#timeMs });
  readonly #survey: Survey;
  #output: Buffer[] = [];
  /** Where in the output the station messages stand that wait for whatever else this read says of their frame. */
  #unjudged: number[] = [];
  /** The last base that was shifted with no name or 1032 to go by. One of those may yet show that it was wrong. */
  #assumed: Ecef | undefined;

  constructor(
    private readonly plan: ShiftPlan,
    private readonly counts: RewriteCounts,
    private readonly reporter: Reporter,
  ) {
    this.#survey = new Survey(plan, this.#source.register);
  }

  get isSsrAlone(): boolean {
    const { ssr, stations } = this.#source;
    const isDropped = ssr.size > 0 && ![...ssr.keys()].some((type) => this.plan.passedTypes.has(type));
    return isDropped && stations.size === 0 && !this.#hasObservations;
  }

  /** Observations and ephemerides that follow one another are most of a file, and are copied in one piece. */
  add(bytes: Messages): void {
    let runStart = 0;
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = messageEndAt(bytes, at);
      const messageClass = classOfType(messageTypeAt(bytes, at, end));
      this.hasMessages = true;
      this.#hasObservations ||= messageClass === 'observation';
      if (messageClass === 'observation' || messageClass === 'ephemeris') {
        this.counts.passed++;
        continue;
      }
      if (at > runStart) this.#output.push(bytes.subarray(runStart, at));
      runStart = end;
      this.#read(bytes.subarray(at, end));
    }
    this.#output.push(bytes.subarray(runStart));
  }

  take(): Buffer {
    this.#judge();
    return Buffer.concat(this.#output.splice(0));
  }

  #read(message: RtcmMessage): void {
    if (this.#source.newsAt(message, 0, messageType(message)) === 'changed') this.#judge();
    this.#timeMs += 0.001;
    this.#source.note(message, this.#timeMs);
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
    for (const entry of this.#source.stations.values()) {
      const verdict = judge(this.#source, entry, this.#survey);
      this.#checkAssumption(verdict);
      this.reporter.report(entry.id, verdict, false);
      verdicts.set(entry.id, verdict);
    }
    if (this.#assumed) this.#checkAssumption(judgeAlone(this.plan, this.#assumed, { source: this.#source }));
    for (const index of this.#unjudged.splice(0)) {
      const message = this.#output[index] as RtcmMessage;
      this.#output[index] = this.#station(
        message,
        verdicts.get(this.#source.stationAt(message, 0, messageType(message))),
      );
    }
  }

  #station(message: RtcmMessage, ofBase: Verdict | undefined): Buffer {
    const station = readStation(message);
    const isLone = station?.type === PHYSICAL_STATION && servedStation(message, ofBase) === 'unproven';
    const alone = isLone ? judgeAlone(this.plan, station.position, { source: this.#source }) : undefined;
    const verdict = alone?.kind === 'serve' ? { ...alone, physical: alone.base } : (alone ?? ofBase);
    const outcome = servedStation(message, verdict);
    if (typeof outcome === 'object') {
      this.counts[outcome === message ? 'passed' : 'moved']++;
      if (verdict?.kind === 'serve' && outcome !== message && verdict.proof?.isAssumed)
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
    const isContrary =
      verdict.kind === 'serve'
        ? verdict.proof?.restsOn && verdict.proof.side !== 'source'
        : verdict.kind === 'withhold' && (verdict.restsOn || verdict.refusal === 'transformed');
    if (!this.#assumed || !isContrary) return;
    const why = verdict.kind === 'serve' ? verdict.base.why : verdict.why;
    throw new Error(`${why}, but only after a base had been shifted: do not use the output`);
  }
}
