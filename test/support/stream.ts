import { Gate } from '../../src/delivery/gate/gate.ts';
import { planDelivery } from '../../src/delivery/plan.ts';
import { BaseHistory } from '../../src/delivery/stations/base-history.ts';
import { StationBook } from '../../src/delivery/stations/station-book.ts';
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

/** Book, judge and one rover's gate, with no socket. Each `send` takes a second, from time 0. */
export function streamUnder(plan, { name = 'anything', rows, history = new BaseHistory(), repeats } = {}) {
  const table = rows && parseSourcetable(Buffer.from(rows.join('\r\n')));
  const gate = new Gate(plan, repeats);
  const source = { name, history: history.of({ network: 'up', url: 'first', source: name, legacyFrame: 'OLD' }) };
  const reporter = new Reporter(plan.frame, (notice) => stream.notices.push(describeNotice(notice)));
  let [judged, batcher] = [];
  const pass = (batch) => {
    judged.review(stream.nowMs);
    return gate.compose(judged.sort(batch), stream.nowMs);
  };
  const stream = {
    ...{ gate, history, nowMs: 0, notices: [], counts: noCounts() },
    get book() {
      return judged.book;
    },
    get verdict() {
      return judged.summary;
    },
    reconnect() {
      [judged, batcher] = [
        new JudgedStream(new StationBook(), { plan, source, reporter, counts: stream.counts }),
        new EpochBatcher(),
      ];
      judged.book.noteListing(table && { table, row: findRow(table, name) });
    },
    /** What the rover gets. */
    send(...messages) {
      stream.nowMs += 1000;
      return [...batcher.push(messages.flat()), ...batcher.flush()].flatMap((batch) => {
        judged.book.note(batch.messages, stream.nowMs);
        return pass(batch);
      });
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
      return pass({ messages: [], startsBetweenEpochs: between, endsBetweenEpochs: between });
    },
  };
  stream.reconnect();
  return stream;
}
