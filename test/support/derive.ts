import { parse } from 'yaml';
import { candidatesFor, choose } from '../../src/derive/choose.ts';
import { frameText } from '../../src/derive/frame-text.ts';
import { requestOf } from '../../src/derive/request.ts';
import { loadTable } from '../../src/derive/table.ts';
import { distance } from '../../src/geodesy/coordinates.ts';
import { GRS80, toEcef } from '../../src/geodesy/ellipsoid.ts';
import { loadFrame } from '../../src/index.ts';
import { folderWith } from './files.ts';

const table = loadTable();

export const llh = (latDeg, lonDeg, heightM = 0) => ({ latDeg, lonDeg, heightM });
export const xyz = (x, y, z) => ({ x, y, z });
export const metresApart = (a, b) => distance(toEcef(a, GRS80), toEcef(b, GRS80));

export function derivedText(from, to, options = {}) {
  const request = requestOf(from, to, options, table);
  return frameText(request, choose(request, candidatesFor(request)));
}

export const derivedFile = (...args) => parse(derivedText(...args));

export const derived = (from, to, options = {}) =>
  loadFrame(folderWith({ f: derivedText(from, to, options) }).path('f'), {
    grids: options.grids,
    epoch: options.epoch,
  });

export function refusalOf(...args) {
  try {
    derivedText(...args);
  } catch (error) {
    if (error.name !== 'UsageError') throw error;
    return error.message;
  }
}
