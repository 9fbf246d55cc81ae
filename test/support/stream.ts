import { Gate } from '../../src/delivery/gate/gate.ts';
import { Survey } from '../../src/delivery/judge/survey.ts';
import { planDelivery } from '../../src/delivery/plan.ts';
import { Register } from '../../src/delivery/register/register.ts';
import { Source } from '../../src/delivery/source/source.ts';
import { JudgedStream } from '../../src/delivery/stream/judged-stream.ts';
import { describeNotice, Reporter } from '../../src/delivery/stream/notices.ts';
import { noCounts } from '../../src/delivery/stream/sorting.ts';
import { loadFrame } from '../../src/frames/load.ts';
import { findRow, parseSourcetable } from '../../src/ntrip/sourcetable.ts';
import { EpochBatcher } from '../../src/rtcm/epoch-batcher.ts';
import { folderWith } from './files.ts';
import { isStation, positionOf } from './rtcm.ts';

export const planOf = async (frame, settings = {}) =>
  planDelivery(
    await loadFrame(typeof frame === 'string' ? frame : folderWith({ f: frame }).path('f'), { epoch: settings.epoch }),
    settings,
  );

/** Source, judge and one rover's gate, with no socket. Each `send` takes a second, from time 0. */
export function streamUnder(plan, { name = 'anything', rows, register = new Register(), repeats } = {}) {
  const table = rows && parseSourcetable(Buffer.from(rows.join('\r\n')));
  const clock = { now: () => stream.nowMs, date: () => stream.nowMs };
  const gate = new Gate(plan, clock, repeats);
  const survey = new Survey(plan, register);
  const reporter = new Reporter(plan.frame, (notice) => stream.notices.push(describeNotice(notice)));
  let [judged, batcher] = [];
  let sent = [];
  const pass = (batch) => {
    judged.review(stream.nowMs);
    return gate.compose(judged.sort(batch), stream.nowMs).messages;
  };
  const stream = {
    ...{ gate, register, nowMs: 0, notices: [], counts: noCounts() },
    get source() {
      return judged.source;
    },
    get verdict() {
      return judged.summary;
    },
    /** `wasDropped` if it was the caster that ended the last connection. */
    reconnect({ wasDropped = false } = {}) {
      judged?.source.close();
      if (wasDropped) register.droppedMs = stream.nowMs + 1;
      const source = new Source(name, clock, register);
      judged = new JudgedStream(source, { survey, name, droppedTypes: new Set(), reporter, counts: stream.counts });
      batcher = new EpochBatcher({
        newsAt: (...where) => source.newsAt(...where),
        release(batch) {
          source.note(batch.bytes, stream.nowMs);
          sent.push(...pass(batch));
        },
      });
      source.noteListing(table && { table, row: findRow(table, name) });
    },
    /** What the rover gets. */
    send(...messages) {
      stream.nowMs += 1000;
      sent = [];
      batcher.push(Buffer.concat(messages.flat()));
      batcher.flush();
      return sent;
    },
    /** The positions of the station messages that the rover gets. */
    serve: (...messages) =>
      stream
        .send(...messages)
        .filter(isStation)
        .map(positionOf),
    report(position) {
      gate.position.report(position, stream.nowMs);
      const between = batcher.isBetweenEpochs;
      return pass({ bytes: Buffer.alloc(0), startsBetweenEpochs: between, endsBetweenEpochs: between });
    },
  };
  stream.reconnect();
  return stream;
}
