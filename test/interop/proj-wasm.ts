// PROJ 9.9 with the same EPSG data as the table, and its network off.
import { readFileSync } from 'node:fs';
import loadModule from '../../node_modules/proj-wasm/dist/proj-emscripten.js';

const wasm = await loadModule({
  preRun: [(module) => Object.assign(module.ENV, { PROJ_NETWORK: 'OFF', PROJ_DATA: '/proj' })],
  printErr() {},
});
wasm.FS.mkdir('/proj');
wasm.FS.writeFile('/proj/proj.db', readFileSync('node_modules/proj-wasm/dist/proj.db'));
const call = (name, ...args) =>
  wasm.ccall(
    name,
    name === 'proj_as_proj_string' ? 'string' : 'number',
    args.map((arg) => typeof arg),
    args,
  );
/** This build throws where PROJ would return nothing. */
function tried(...args) {
  try {
    return call(...args);
  } catch (error) {
    if (!error.excPtr) throw error;
  }
}
const context = call('proj_context_create');
call('proj_context_set_enable_network', context, 0);
if (call('proj_context_is_network_enabled', context)) throw new Error("PROJ's network is on");
const coordinate = wasm._malloc(32);

export const addGrid = (name, path) => wasm.FS.writeFile(`/proj/${name}`, readFileSync(path));

function using(pointer, use) {
  try {
    return pointer ? use(pointer) : undefined;
  } finally {
    call('proj_destroy', pointer);
  }
}

function through(pointer, points, epoch, direction) {
  return points.map((point) => {
    wasm.HEAPF64.set([...point, epoch], coordinate / 8);
    const failed = call('proj_trans_array', pointer, direction, 1, coordinate);
    const result = [...wasm.HEAPF64.subarray(coordinate / 8, coordinate / 8 + 3)];
    return failed || !result.every(Number.isFinite) ? undefined : result;
  });
}

/** Undefined if PROJ refuses the pipeline, and for each point that it has no answer for. */
export const pipeline = (text, points, epoch = 2020, direction = 1) =>
  using(tried('proj_create', context, text), (pointer) => through(pointer, points, epoch, direction));

export const projString = (name) =>
  using(tried('proj_create', context, name), (pointer) => tried('proj_as_proj_string', context, pointer, 0, 0));

/** From longitude and latitude in degrees from Greenwich to east and north in the system's own unit. */
export function projectInto(definition, points) {
  const step = definition
    .replace(/ \+(type=crs|no_defs|towgs84=\S+)/g, '')
    .replace('+datum=NAD27', '+ellps=clrk66')
    .replace('+datum=NAD83', '+ellps=GRS80');
  return pipeline(`+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step ${step}`, points);
}
